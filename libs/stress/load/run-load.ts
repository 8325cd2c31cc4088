import { outcomeOf, type TrialOutcome } from '#libs/contracts';
import { planLoad } from './plan.ts';
import type { LoadRequest } from './request.ts';
import { CANCELLED } from './setback.ts';
import { Supervisor } from './supervisor.ts';

/**
 * Runs a trial's load and judges it, without touching the SMU. It returns by the trial's deadline with no process or
 * directory left, and an operating error is an outcome, never a rejection.
 */
export async function runLoad(request: LoadRequest): Promise<TrialOutcome> {
  const plan = request.signal?.aborted ? CANCELLED : await planLoad(request);
  if ('verdict' in plan) return outcomeOf(plan.verdict, { cause: plan.cause, detail: plan.detail, loadSeconds: 0 });
  return new Supervisor(request, plan).run().finally(() => request.kernel.endTrial());
}
