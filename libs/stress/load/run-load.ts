import { type Offsets, outcomeOf, type Trial, type TrialOutcome } from '#libs/contracts';
import type { Host, Machine, Sensors } from '#libs/hardware';
import type { Toolbox } from '../backends/toolbox.ts';
import type { KernelWatch } from '../kernel/watch.ts';
import { planLoad } from './plan.ts';
import { CANCELLED } from './setback.ts';
import { Supervisor } from './supervisor.ts';

export interface LoadRequest {
  readonly host: Host;
  readonly machine: Machine;
  readonly sensors: Sensors;
  readonly kernel: KernelWatch;
  readonly toolbox: Toolbox;
  readonly trial: Trial;
  /** Names the trial and the offsets in force, so that a machine check that is logged late can find them. */
  readonly order?: { readonly runId: string; readonly orderId: string; readonly offsets: Offsets | null };
  readonly signal?: AbortSignal;
}

/**
 * Runs a trial's load and judges it, without touching the SMU. It returns by the trial's deadline with no process or
 * directory left, and an operating error is an outcome, never a rejection.
 */
export async function runLoad(request: LoadRequest): Promise<TrialOutcome> {
  const { host, machine, toolbox, trial, signal } = request;
  const plan = signal?.aborted ? CANCELLED : await planLoad(host, machine, toolbox, trial);
  if ('verdict' in plan) return outcomeOf(plan.verdict, { cause: plan.cause, detail: plan.detail, loadSeconds: 0 });
  return new Supervisor(request, plan).run().finally(() => request.kernel.endTrial());
}
