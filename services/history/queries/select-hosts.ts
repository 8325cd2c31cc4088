import picomatch from 'picomatch';
import { InputError, type Labels } from '#libs/contracts';

export interface Selectable {
  readonly name: string;
  readonly labels: Labels;
}

const NAMES_SHOWN = 8;

/** Only `*`, `?`, `[…]` and `{…}` are special, so that a stray character cannot widen a selection. */
const GLOB_TERM = /^[\w.*?[\]{},-]+$/;

function matcher(term: string): (host: Selectable) => boolean {
  if (term === 'all') return () => true;
  const at = term.indexOf('=');
  if (at >= 0) return ({ labels }) => labels[term.slice(0, at).trim()] === term.slice(at + 1).trim();
  if (!GLOB_TERM.test(term)) return () => false;
  const matches = picomatch(term, { nonegate: true, noextglob: true });
  return ({ name }) => matches(name);
}

const naturalOrder = new Intl.Collator('en', { numeric: true }).compare;

/** The hosts that any term matches. A term that matches none is an error: it is most likely a typing mistake. */
export function selectHosts(selector: readonly string[], hosts: readonly Selectable[]): string[] {
  const selected = new Set<string>();
  for (const term of selector) {
    const found = hosts.filter(matcher(term));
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
