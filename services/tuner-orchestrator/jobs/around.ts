import type { Decision } from '../log/decision.ts';

/** Lets a caller check its own conditions and record its own events in the commit that starts a piece of work. */
export type Around<Result> = (decision: Decision, start: (decision: Decision) => Promise<Result>) => Promise<Result>;

export function alone<Result>(decision: Decision, start: (decision: Decision) => Promise<Result>): Promise<Result> {
  return start(decision);
}
