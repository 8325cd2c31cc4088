import {
  type Context,
  type Inventory,
  isFailure,
  type Offsets,
  type PendingWork,
  RefusedError,
  type StressOptions,
  type StressRunEvent,
  type StressRunView,
  type Trial,
  type TrialOutcome,
  type WorkReport,
} from '#libs/contracts';
import type { Decider, Standing } from '../decider.ts';
import { planStressRun } from './plan.ts';

export interface StressRunState {
  readonly id: string;
  readonly host: string;
  readonly context: Context | null;
  readonly plan: readonly Trial[];
  /** One for each trial of the plan that has been reported. */
  readonly outcomes: readonly TrialOutcome[];
  readonly pending: PendingWork | null;
  readonly status: StressRunView['status'];
  readonly reason: string | null;
  readonly offsets: Offsets | null;
  readonly hostSeconds: number;
}

export type StressRunCommand =
  | { type: 'Start'; runId: string; host: string; inventory: Inventory; options: StressOptions }
  | { type: 'Report'; report: WorkReport }
  | { type: 'Abort'; reason: string };

function ending(outcomes: readonly TrialOutcome[]): StressRunEvent {
  const failure = outcomes.find(({ verdict }) => isFailure(verdict));
  const unclear = outcomes.find(({ verdict }) => verdict !== 'pass');
  if (failure) return { type: 'StressRunEnded', status: 'failed', reason: failure.detail };
  if (unclear) return { type: 'StressRunEnded', status: 'inconclusive', reason: unclear.detail };
  return { type: 'StressRunEnded', status: 'completed', reason: null };
}

function nextStep(runId: string, plan: readonly Trial[], outcomes: readonly TrialOutcome[]): StressRunEvent {
  const trial = plan[outcomes.length];
  return trial ? { type: 'TrialOrdered', orderId: `${runId}-${outcomes.length + 1}`, trial } : ending(outcomes);
}

function onReport({ orderId, result, hostSeconds, rebooted }: WorkReport, state: StressRunState): StressRunEvent[] {
  if (orderId !== state.pending?.orderId || result.kind !== 'trial') return [];
  const { outcome, offsets } = result;
  const finished: StressRunEvent = { type: 'TrialFinished', orderId, outcome, offsets, hostSeconds, rebooted };
  if (state.status !== 'running') return [finished];
  if (outcome.cause === 'host-crash') {
    return [finished, { type: 'StressRunEnded', status: 'crashed', reason: outcome.detail }];
  }
  const outcomes = [...state.outcomes, outcome];
  // A reboot has reset the offsets under test, and what could not start on one core will not start on the next.
  const isPointless = rebooted || (outcome.verdict === 'setup-error' && outcome.cause !== 'known-crash');
  return [finished, isPointless ? ending(outcomes) : nextStep(state.id, state.plan, outcomes)];
}

function decide(command: StressRunCommand, state: StressRunState): StressRunEvent[] {
  switch (command.type) {
    case 'Start': {
      const { runId, host, inventory, options } = command;
      const plan = planStressRun(options, inventory.cores);
      return [{ type: 'StressRunStarted', runId, host, context: inventory.context, plan }, nextStep(runId, plan, [])];
    }
    case 'Report':
      return onReport(command.report, state);
    case 'Abort':
      if (state.status === 'running') return [{ type: 'StressRunEnded', status: 'aborted', reason: command.reason }];
      if (state.status === 'aborted') return [];
      throw new RefusedError('run_ended', `The stress run has already ended as ${state.status}.`);
  }
}

function evolve(state: StressRunState, event: StressRunEvent): StressRunState {
  switch (event.type) {
    case 'StressRunStarted':
      return { ...state, id: event.runId, host: event.host, context: event.context, plan: event.plan };
    case 'TrialOrdered':
      return {
        ...state,
        pending: { orderId: event.orderId, work: { kind: 'trial', trial: event.trial, contextId: null } },
      };
    case 'TrialFinished':
      return {
        ...state,
        pending: null,
        outcomes: [...state.outcomes, event.outcome],
        offsets: event.offsets ?? state.offsets,
        hostSeconds: state.hostSeconds + event.hostSeconds,
      };
    case 'StressRunEnded':
      return { ...state, status: event.status, reason: event.reason };
  }
}

export const stressRunDecider: Decider<StressRunState, StressRunCommand, StressRunEvent> = {
  initialState: () => ({
    id: '',
    host: '',
    context: null,
    plan: [],
    outcomes: [],
    pending: null,
    status: 'running',
    reason: null,
    offsets: null,
    hostSeconds: 0,
  }),
  decide,
  evolve,
};

export function stressRunStanding({ host, status, pending }: StressRunState): Standing {
  return { host, pending, running: status === 'running', ended: status !== 'running' };
}
