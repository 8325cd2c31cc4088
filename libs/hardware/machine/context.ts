import { createHash } from 'node:crypto';
import type { Context } from '#libs/contracts';

const ID_LENGTH = 16;

function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Ids are stored with evidence, so a change to this digest would void all of it. */
export function contextOf(parts: Omit<Context, 'id'>): Context {
  const { cpu, board, bios, microcode, smuFirmware, baseline, pboLimits } = parts;
  const known = { cpu, board, bios, microcode, smuFirmware, baseline, pboLimits };
  const digest = createHash('sha256').update(JSON.stringify(known, withSortedKeys)).digest('hex');
  return { id: digest.slice(0, ID_LENGTH), ...known };
}
