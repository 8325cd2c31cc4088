import type { ContextChange } from '#libs/contracts';
import { CONTEXT_WORDS as WORDS } from '#libs/tuning';

export const CONTEXT_WORDS: Readonly<Record<string, string>> = WORDS;

/** Keys are sorted, since Postgres and JavaScript each keep them in an order of their own. */
function worded(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if (typeof value !== 'object') return String(value);
  const entries = Object.entries(value).sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
  return entries.map(([key, part]) => `${key}=${worded(part) ?? '?'}`).join(' ');
}

/** The fields in which two contexts, or two sets of options, differ. */
export function changesBetween(before: object, after: object): ContextChange[] {
  const [from, to] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  return [...new Set([...from.keys(), ...to.keys()])]
    .filter((field) => field !== 'id')
    .sort()
    .map((field) => ({ field, from: worded(from.get(field)), to: worded(to.get(field)) }))
    .filter((change) => change.from !== change.to);
}

export const nameChanges = (changes: readonly ContextChange[]): string =>
  changes.map(({ field }) => CONTEXT_WORDS[field] ?? field).join(', ');
