import { InputError, type Labels, LIMITS } from '#libs/contracts';
import { compilePattern, expandBraces, isGlob, tooManyPatterns } from './glob.ts';

export interface Selectable {
  readonly name: string;
  readonly labels: Labels;
}

type Matcher = (host: Selectable) => boolean;

function matcher(term: string, patterns: readonly string[]): Matcher {
  if (term === 'all') return () => true;
  const at = term.indexOf('=');
  const [label, value] = [term.slice(0, at).trim(), term.slice(at + 1).trim()];
  if (at >= 0) return ({ labels }) => labels[label] === value;
  const expressions = patterns.map(compilePattern);
  return ({ name }) => name === term || expressions.some((expression) => expression.test(name));
}

/** Each term with its test of a host. All of a selector's globs share one allowance. */
export function termMatchers(selector: readonly string[]): [term: string, matches: Matcher][] {
  const terms = [...new Set(selector)];
  if (terms.length > LIMITS.selectorTerms) {
    throw new InputError(`hosts: give at most ${LIMITS.selectorTerms} terms, not ${terms.length}. Use * or a label.`);
  }
  let total = 0;
  return terms.map((term) => {
    const patterns = isGlob(term) ? expandBraces(term) : [];
    total += patterns.length;
    if (total > LIMITS.globPatterns) throw tooManyPatterns();
    return [term, matcher(term, patterns)];
  });
}

export const naturalOrder: (a: string, b: string) => number = new Intl.Collator('en', { numeric: true }).compare;
