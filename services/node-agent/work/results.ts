import { type Cause, CorefleetError, outcomeOf, toProblem, type WorkResult } from '#libs/contracts';

export const cancelled = (): CorefleetError => new CorefleetError('refused', 'cancelled', 'It was cancelled.');

export const interrupted = (by: string): CorefleetError =>
  new CorefleetError('failed', 'interrupted', `It was interrupted by ${by}.`);

const CAUSES: Readonly<Record<string, Cause>> = {
  cancelled: 'cancelled',
  interrupted: 'interrupted',
  host_busy: 'host-busy',
  known_crash: 'known-crash',
  context_changed: 'context-changed',
  write_failed: 'write-failed',
};

/** The result of work that was not done. For a trial it is an outcome that says nothing about any offset. */
export function notDone(isTrial: boolean, error: unknown): WorkResult {
  const problem = toProblem(error);
  if (!isTrial) return { kind: 'problem', problem };
  const cause = CAUSES[problem.code] ?? 'refused';
  const verdict = cause === 'cancelled' || cause === 'interrupted' ? 'inconclusive' : 'setup-error';
  return { kind: 'trial', outcome: outcomeOf(verdict, { cause, detail: problem.message }), offsets: null };
}
