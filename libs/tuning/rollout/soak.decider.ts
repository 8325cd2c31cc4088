import {
  type Deployment,
  formatCpuList,
  isFailure,
  type PendingWork,
  type SoakEnding,
  type SoakEvent,
  type TrialOutcome,
  type Work,
  type WorkReport,
  type WorkResult,
} from '#libs/contracts';
import type { Decider, Standing } from '../decider.ts';
import { orderIdFor } from '../order-id.ts';
import type { SoakTrial } from './soak-plan.ts';

export interface SoakState {
  readonly id: string;
  readonly host: string;
  readonly contextId: string;
  readonly deployment: Deployment | null;
  readonly trials: readonly SoakTrial[];
  readonly passed: number;
  readonly orders: number;
  readonly failures: readonly string[];
  /** Trials in a row that gave no verdict. */
  readonly unclear: number;
  readonly pending: PendingWork | null;
  readonly installOrdered: boolean;
  readonly ending: { readonly status: SoakEnding; readonly reason: string | null } | null;
}

export type SoakCommand =
  | ({ type: 'Start' } & Omit<Extract<SoakEvent, { type: 'SoakStarted' }>, 'type'>)
  | { type: 'Report'; report: WorkReport }
  | { type: 'End'; status: SoakEnding; reason: string };

const MAX_UNCLEAR = 3;
/** In a check the agent backs off after each failure, and the same load is tried again. */
const MAX_CHECK_FAILURES = 6;

const ended = (status: SoakEnding, reason: string | null): SoakEvent => ({ type: 'SoakEnded', status, reason });

/** Null unless the outcome counts against the profile. */
function failureIn(outcome: TrialOutcome, { id, trials, passed }: SoakState): string | null {
  const late = outcome.lateChecks.find(({ runId }) => runId === id);
  if (!isFailure(outcome.verdict) && outcome.cause !== 'known-crash') {
    return late ? `Core ${late.core} logged a machine check: ${late.text}` : null;
  }
  const cores = trials[passed]?.cores ?? [];
  const when = cores.length === 0 ? 'with no test load' : `under load on core ${formatCpuList(cores)}`;
  return `It failed ${when}: ${outcome.detail ?? outcome.verdict}`;
}

function nextStep(state: SoakState): SoakEvent {
  const { id, orders, deployment, trials, passed, failures } = state;
  const [failure] = failures;
  if (failure && (deployment || failures.length >= MAX_CHECK_FAILURES)) return ended('failed', failure);
  const planned = trials[passed];
  const trial = planned && { ...planned, offsets: deployment?.offsets ?? null };
  if (trial) return { type: 'SoakTrialOrdered', orderId: orderIdFor(id, orders + 1, trial), trial };
  if (deployment) return { type: 'InstallOrdered', orderId: orderIdFor(id, orders + 1, deployment) };
  return failure
    ? ended('failed', `It passed only when tried again, after any back-off. ${failure}`)
    : ended('passed', null);
}

function endingBy(result: WorkResult, work: Work): SoakEvent {
  if (result.kind === 'problem') {
    return ended(result.problem.code === 'host_crashed' ? 'failed' : 'inconclusive', result.problem.message);
  }
  return result.kind === work.kind
    ? ended('passed', null)
    : ended(
        'inconclusive',
        `The agent answered ${work.kind} work with a result for ${result.kind} work. Check its version.`,
      );
}

function onReport({ orderId, result, hostSeconds, rebooted }: WorkReport, before: SoakState): SoakEvent[] {
  if (orderId !== before.pending?.orderId) return [];
  if (result.kind !== 'trial') {
    return [{ type: 'InstallReported' }, ...(before.ending ? [] : [endingBy(result, before.pending.work)])];
  }
  const { outcome } = result;
  const finished: SoakEvent = { type: 'SoakTrialFinished', outcome, hostSeconds, rebooted };
  if (before.ending) return [finished];
  const state = evolve(before, finished);
  const isStuck = state.unclear >= (outcome.verdict === 'setup-error' ? 1 : MAX_UNCLEAR);
  if (!isStuck) return [finished, nextStep(state)];
  const [failure] = state.failures;
  return [finished, failure ? ended('failed', failure) : ended('inconclusive', outcome.detail)];
}

function decide(command: SoakCommand, state: SoakState): SoakEvent[] {
  switch (command.type) {
    case 'Start': {
      const started: SoakEvent = { ...command, type: 'SoakStarted' };
      return [started, nextStep(evolve(state, started))];
    }
    case 'Report':
      return onReport(command.report, state);
    case 'End':
      return state.ending ? [] : [ended(command.status, command.reason)];
  }
}

function afterTrial(state: SoakState, outcome: TrialOutcome): SoakState {
  const failure = failureIn(outcome, state);
  if (failure !== null) return { ...state, failures: [...state.failures, failure], unclear: 0 };
  if (outcome.verdict === 'pass') return { ...state, passed: state.passed + 1, unclear: 0 };
  return { ...state, unclear: state.unclear + 1 };
}

function evolve(state: SoakState, event: SoakEvent): SoakState {
  const { contextId, deployment } = state;
  const orders = state.orders + 1;
  switch (event.type) {
    case 'SoakStarted': {
      const { type: _, soakId: id, ...plan } = event;
      return { ...state, id, ...plan };
    }
    case 'SoakTrialOrdered': {
      const { orderId, trial } = event;
      // A host in service is meant to be busy, and the watch is of its own work.
      const work = { kind: 'trial', trial, contextId, force: true, drain: trial.cores.length > 0 } as const;
      return { ...state, orders, pending: { orderId, work } };
    }
    case 'SoakTrialFinished':
      return { ...afterTrial(state, event.outcome), pending: null };
    case 'InstallOrdered': {
      const work = { kind: 'change', operation: 'profile.install', input: { deployment } } as const;
      return { ...state, orders, installOrdered: true, pending: { orderId: event.orderId, work } };
    }
    case 'InstallReported':
      return { ...state, pending: null };
    case 'SoakEnded':
      return { ...state, ending: { status: event.status, reason: event.reason } };
  }
}

/** A new profile is installed only after its last trial, so a crash before that boots into what the host had. */
export const soakDecider: Decider<SoakState, SoakCommand, SoakEvent> = {
  initialState: () => ({
    id: '',
    host: '',
    contextId: '',
    deployment: null,
    trials: [],
    passed: 0,
    orders: 0,
    failures: [],
    unclear: 0,
    pending: null,
    installOrdered: false,
    ending: null,
  }),
  decide,
  evolve,
};

export function soakStanding({ host, pending, ending }: SoakState): Standing {
  return { host, pending, running: ending === null, ended: ending !== null };
}
