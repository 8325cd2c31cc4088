import { CorefleetError, RefusedError } from '#libs/contracts';
import type { HostState } from '#libs/tuning';
import type { Decision } from '../log/decision.ts';

/** Of a rack's hosts, no more than this share is in a job when a check or a re-tuning starts unasked. */
const BUSY_SHARE = 1 / 4;

/** Looks again, inside the decision, at why work is started unasked. It throws `notNow()` if that no longer holds. */
export type Guard = (decision: Decision) => Promise<void>;

export const notNow = (): RefusedError =>
  new RefusedError('not_now', 'Another orchestrator came first, or the rack has no room. It is looked at again.');

export const isNotNow = (error: unknown): boolean => error instanceof CorefleetError && error.code === 'not_now';

export function hasRoom(rack: readonly HostState[]): boolean {
  return rack.filter(({ job }) => job !== null).length < Math.max(1, Math.floor(rack.length * BUSY_SHARE));
}
