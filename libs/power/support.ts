import { type Bits, InputError, parseCpuList } from '#libs/contracts';
import { type Host, readOptionalText } from '#libs/hardware';

export const CPU = '/sys/devices/system/cpu';
export const UNCORE_DIRECTORY = `${CPU}/intel_uncore_frequency`;

/** Enough to hide each file's round trip, and few enough for any limit on open files. */
const READS_AT_ONCE = 16;

export async function mapBounded<Item, Result>(
  items: readonly Item[],
  act: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let start = 0; start < items.length; start += READS_AT_ONCE) {
    results.push(...(await Promise.all(items.slice(start, start + READS_AT_ONCE).map(act))));
  }
  return results;
}

/** In order of first appearance. No group is empty. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, [Item, ...Item[]]> {
  const groups = new Map<Key, [Item, ...Item[]]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export const wordsOf = (text: string | null): string[] => text?.match(/\S+/g) ?? [];

/** A file of CPU numbers, as ranges or with spaces. Null where it is missing or holds something else. */
export async function readNumbers(host: Host, path: string): Promise<number[] | null> {
  const text = await readOptionalText(host, path);
  try {
    return text === null ? null : parseCpuList(wordsOf(text).join(','));
  } catch (error) {
    if (error instanceof InputError) return null;
    throw error;
  }
}

export const maskOf = ([high, low]: Bits): bigint => ((1n << BigInt(high - low + 1)) - 1n) << BigInt(low);

export const bitsOf = (register: bigint, bits: Bits): number => Number((register & maskOf(bits)) >> BigInt(bits[1]));

export function withBits(register: bigint, bits: Bits, value: number): bigint {
  return (register & ~maskOf(bits)) | ((BigInt(value) << BigInt(bits[1])) & maskOf(bits));
}
