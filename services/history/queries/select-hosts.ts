import { InputError, type Labels, LIMITS } from '#libs/contracts';
import { compilePattern, expandBraces, isGlob, tooManyPatterns } from './glob.ts';

export interface Selectable {
  readonly name: string;
  readonly labels: Labels;
}

const NAMES_SHOWN = 8;

function matcher(term: string, patterns: readonly string[]): (host: Selectable) => boolean {
  if (term === 'all') return () => true;
  const at = term.indexOf('=');
  const [label, value] = [term.slice(0, at).trim(), term.slice(at + 1).trim()];
  if (at >= 0) return ({ labels }) => labels[label] === value;
  const expressions = patterns.map(compilePattern);
  return ({ name }) => name === term || expressions.some((expression) => expression.test(name));
}

/** Each term with its glob's patterns. All of a selector's globs share one allowance. */
function spellOut(selector: readonly string[]): [term: string, patterns: string[]][] {
  const terms = [...new Set(selector)];
  if (terms.length > LIMITS.selectorTerms) {
    throw new InputError(`hosts: give at most ${LIMITS.selectorTerms} terms, not ${terms.length}. Use * or a label.`);
  }
  let total = 0;
  return terms.map((term) => {
    const patterns = isGlob(term) ? expandBraces(term) : [];
    total += patterns.length;
    if (total > LIMITS.globPatterns) throw tooManyPatterns();
    return [term, patterns];
  });
}

const naturalOrder = new Intl.Collator('en', { numeric: true }).compare;

/** The hosts that any term matches. A term that matches none is an error: it is most likely a typing mistake. */
export function selectHosts(selector: readonly string[], hosts: readonly Selectable[]): string[] {
  const selected = new Set<string>();
  for (const [term, patterns] of spellOut(selector)) {
    const found = hosts.filter(matcher(term, patterns));
    if (found.length === 0 && term !== 'all') {
      const names = hosts.map(({ name }) => name).sort(naturalOrder);
      const shown = names.slice(0, NAMES_SHOWN).join(', ') + (names.length > NAMES_SHOWN ? ', …' : '');
      const known = names.length > 0 ? `Known hosts: ${shown}` : 'No agent has joined yet.';
      throw new InputError(`hosts: "${term}" matches no host. Give names, globs, label=value or all. ${known}`);
    }
    for (const { name } of found) selected.add(name);
  }
  return [...selected].sort(naturalOrder);
}
