import { stripVTControlCharacters } from 'node:util';

const MAX_QUOTE_CHARACTERS = 400;

/** A line without colours, and without the NULs that a crash leaves in a log. */
export function plain(line: string): string {
  const text = line.replaceAll('\0', '');
  return (text.includes('\x1b') ? stripVTControlCharacters(text) : text).trim();
}

/** A line cut to a length that is fit to keep and to send. */
export function quote(line: string): string {
  if (line.length <= MAX_QUOTE_CHARACTERS) return line;
  // Postgres refuses half of a surrogate pair.
  return `${line.slice(0, MAX_QUOTE_CHARACTERS).replace(/[\ud800-\udbff]$/, '')}…`;
}

export function numberOrNull(digits: string | undefined): number | null {
  return digits === undefined ? null : Number(digits);
}
