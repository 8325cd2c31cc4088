import { RefusedError } from '#libs/contracts';

/** `key` is the ceiling's place under `limits` in the agent's config. */
export function requireAtMost(value: number | undefined, ceiling: number | undefined, key: string): void {
  if (value === undefined || (ceiling !== undefined && value <= ceiling)) return;
  const message =
    ceiling === undefined
      ? `The agent's config sets no limits.${key}, so that may not be changed. Give it one.`
      : `${value} is above limits.${key} in the agent's config. Choose ${ceiling} at most, or raise that.`;
  throw new RefusedError('above_ceiling', message);
}
