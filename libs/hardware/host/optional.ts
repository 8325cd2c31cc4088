import { orAbsent } from './errno.ts';
import type { Host } from './host.ts';

/** A file's trimmed text. Null when it is missing or unreadable. */
export async function readOptionalText(host: Host, path: string): Promise<string | null> {
  return (await orAbsent(host.files.readText(path)))?.trim() ?? null;
}

/** Null also for an empty file, which `Number` would read as zero. */
export async function readOptionalInteger(host: Host, path: string): Promise<number | null> {
  const text = await readOptionalText(host, path);
  return text !== null && /^-?\d+$/.test(text) ? Number(text) : null;
}

/** A directory's names, with `hwmon2` before `hwmon10`. Empty when it is missing or unreadable. */
export async function listOptional(host: Host, path: string): Promise<string[]> {
  const names = (await orAbsent(host.files.list(path))) ?? [];
  return names.toSorted((a, b) => a.length - b.length || (a < b ? -1 : 1));
}
