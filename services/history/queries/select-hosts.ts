import { InputError } from '#libs/contracts';
import { naturalOrder, type Selectable, termMatchers } from '#libs/tuning';

const NAMES_SHOWN = 8;

/** The hosts that any term matches. A term that matches none is an error: it is most likely a typing mistake. */
export function selectHosts(selector: readonly string[], hosts: readonly Selectable[]): string[] {
  const selected = new Set<string>();
  for (const [term, matches] of termMatchers(selector)) {
    const found = hosts.filter(matches);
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
