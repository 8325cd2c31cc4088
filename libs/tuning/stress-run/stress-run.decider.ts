import {
  type Inventory,
  isFailure,
  type LateCheck,
  RefusedError,
  type StressOptions,
  type StressRunEvent,
  type WorkReport,
} from '#libs/contracts';
import { type Decider, replay, type Standing } from '../decider.ts';
import { planStressRun } from './plan.ts';
import { describeLateCheck, evolve, initialState, orderIdOf, type StressRunState } from './state.ts';
import { trialOf } from './steps.ts';

export type { StressRunState };

export type StressRunCommand =
  | { type: 'Start'; runId: string; host: string; inventory: Inventory; options: StressOptions }
  | { type: 'Report'; report: WorkReport }
  | { type: 'Charge'; host: string; check: LateCheck }
  | { type: 'Abort'; reason: string };

const after = (state: StressRunState, events: StressRunEvent[]): StressRunState =>
  replay({ initialState, evolve }, events, state);

function ending({ outcomes, lateChecks: [late] }: StressRunState): Extract<StressRunEvent, { type: 'StressRunEnded' }> {
  const failure = outcomes.find(({ verdict }) => isFailure(verdict));
  const unclear = outcomes.find(({ verdict }) => verdict !== 'pass');
  if (failure) return { type: 'StressRunEnded', status: 'failed', reason: failure.detail };
  if (late) return { type: 'StressRunEnded', status: 'failed', reason: describeLateCheck(late) };
  if (unclear) return { type: 'StressRunEnded', status: 'inconclusive', reason: unclear.detail };
  return { type: 'StressRunEnded', status: 'completed', reason: null };
}

function nextStep(state: StressRunState): StressRunEvent {
  const { id, plan, steps, outcomes } = state;
  const step = steps[outcomes.length];
  const end = ending(state);
  if (plan === null || step === undefined || (plan.stopOnFailure && end.status === 'failed')) return end;
  return { type: 'TrialOrdered', orderId: orderIdOf(id, step), trial: trialOf(plan, step) };
}

/** A check reaches a run by itself and in the outcome of a later trial, in either order. It counts once. */
function charge(check: LateCheck, state: StressRunState): StressRunEvent[] {
  const index = state.steps.findIndex((step) => orderIdOf(state.id, step) === check.orderId);
  if (index < 0 || index > state.outcomes.length) return [];
  const isKnown =
    state.outcomes[index]?.blamedCore === check.core ||
    state.lateChecks.some(({ orderId, core }) => orderId === check.orderId && core === check.core);
  return isKnown ? [] : [{ type: 'LateCheckCharged', check }];
}

function onReport({ orderId, result, hostSeconds, rebooted }: WorkReport, before: StressRunState): StressRunEvent[] {
  if (orderId !== before.pending?.orderId || result.kind !== 'trial') return [];
  const { outcome, offsets } = result;
  const events: StressRunEvent[] = [{ type: 'TrialFinished', orderId, outcome, offsets, hostSeconds, rebooted }];
  for (const check of outcome.lateChecks) events.push(...charge(check, after(before, events)));
  if (before.status !== 'running') return events;
  if (outcome.cause === 'host-crash') {
    return [...events, { type: 'StressRunEnded', status: 'crashed', reason: outcome.detail }];
  }
  const state = after(before, events);
  // A reboot has reset the offsets under test, and what could not start on one core will not start on the next.
  const isPointless = rebooted || (outcome.verdict === 'setup-error' && outcome.cause !== 'known-crash');
  return [...events, isPointless ? ending(state) : nextStep(state)];
}

function decide(command: StressRunCommand, state: StressRunState): StressRunEvent[] {
  switch (command.type) {
    case 'Start': {
      const { runId, host, inventory, options } = command;
      const plan = planStressRun(options, inventory);
      const started: StressRunEvent = { type: 'StressRunStarted', runId, host, context: inventory.context, plan };
      return [started, nextStep(evolve(state, started))];
    }
    case 'Report':
      return onReport(command.report, state);
    case 'Charge':
      return command.host === state.host ? charge(command.check, state) : [];
    case 'Abort':
      if (state.status === 'running') return [{ type: 'StressRunEnded', status: 'aborted', reason: command.reason }];
      if (state.status === 'aborted') return [];
      throw new RefusedError('run_ended', `The stress run has already ended as ${state.status}.`);
  }
}

export const stressRunDecider: Decider<StressRunState, StressRunCommand, StressRunEvent> = {
  initialState,
  decide,
  evolve,
};

export function stressRunStanding({ host, status, pending }: StressRunState): Standing {
  return { host, pending, running: status === 'running', ended: status !== 'running' };
}
