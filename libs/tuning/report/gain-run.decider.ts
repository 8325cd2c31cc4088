import {
  type GainEnding,
  type GainRunEvent,
  type Inventory,
  isFailure,
  type Load,
  type Measurement,
  type PendingWork,
  RefusedError,
  type Trial,
  type TrialOutcome,
  type WorkReport,
} from '#libs/contracts';
import type { Decider, Standing } from '../decider.ts';
import { orderIdFor } from '../order-id.ts';
import { sameData } from '../same-data.ts';

type Setup = Extract<GainRunEvent, { type: 'ReportStarted' }>;

export interface GainRunState {
  readonly setup: Setup | null;
  readonly orders: number;
  readonly pending: PendingWork | null;
  /** One for each run that passed, the warm-up first. */
  readonly measurements: readonly Measurement[];
  readonly ending: { readonly status: GainEnding; readonly reason: string | null } | null;
}

export type GainRunCommand =
  | ({ type: 'Start'; inventory: Inventory } & Pick<Setup, 'id' | 'host' | 'options' | 'profile'>)
  | { type: 'Report'; report: WorkReport }
  | { type: 'End'; status: 'failed' | 'aborted'; reason: string };

/** A steady drift, such as a room that warms, weighs the same on both sides of a round. */
export const ROUND = ['baseline', 'profile', 'profile', 'baseline'] as const;
/** A cold cooler would favour whichever side came first. */
export const WARM_UP_RUNS = 1;
const MAX_REPEATS = 3;

/** The one backend that both checks its work and counts it. */
const LOAD: Load = { backend: 'stress-ng', mode: null, fft: null, pattern: 'steady', threads: 'all' };

export const runsPlanned = ({ options }: Setup): number => WARM_UP_RUNS + options.rounds * ROUND.length;

const sideOf = (run: number): (typeof ROUND)[number] => ROUND[(run - WARM_UP_RUNS) % ROUND.length] ?? 'baseline';

function order(setup: Setup, { orders, measurements }: GainRunState): GainRunEvent {
  const trial: Trial = {
    cores: setup.cores,
    load: LOAD,
    durationSeconds: setup.options.seconds,
    offsets: setup[sideOf(measurements.length)],
    temperatureLimitCelsius: setup.options.temperatureLimitCelsius,
    onHeat: 'stop',
    stretchThresholdPercent: 0,
    onStretch: 'warn',
    measure: true,
  };
  return { type: 'ReportTrialOrdered', orderId: orderIdFor(setup.id, orders + 1, trial), trial };
}

function start({ inventory, ...command }: Extract<GainRunCommand, { type: 'Start' }>): GainRunEvent[] {
  const { context, backends, cores } = inventory;
  if (!backends.some(({ name }) => name === LOAD.backend)) {
    throw new RefusedError('missing_tool', 'A report needs stress-ng. Install it, and restart the agent.');
  }
  if (context.baseline === null || sameData(command.profile, context.baseline)) {
    throw new RefusedError('no_profile', 'Its profile is its baseline, so there is nothing to compare. Tune it again.');
  }
  const place = { contextId: context.id, cores: cores.map(({ core }) => core), baseline: context.baseline };
  const setup: Setup = { ...command, type: 'ReportStarted', ...place };
  return [setup, order(setup, initialState())];
}

function whyUseless({ verdict, cause, detail }: TrialOutcome, run: number): string {
  if (verdict === 'pass') return 'stress-ng did not say how much work it did. Check its version.';
  const said = `A run with the ${sideOf(run)} gave no figure (${cause ?? verdict})${detail ? `: ${detail}` : '.'}`;
  return isFailure(verdict) && sideOf(run) === 'profile'
    ? `${said} Do not use this profile: tune the host again.`
    : said;
}

function takeReport({ orderId, result }: WorkReport, state: GainRunState): GainRunEvent[] {
  const { setup, pending, ending } = state;
  if (setup === null || pending?.orderId !== orderId || result.kind !== 'trial') return [];
  const { outcome } = result;
  const finished: GainRunEvent = { type: 'ReportTrialFinished', orderId, outcome };
  if (ending !== null) return [finished];
  const after = evolve(state, finished);
  const runs = after.measurements.length;
  const { host } = setup;
  if (runs === runsPlanned(setup)) return [finished, { type: 'ReportEnded', host, status: 'completed', reason: null }];
  const mayRepeat = outcome.cause === 'interrupted' && after.orders - runs <= MAX_REPEATS;
  if (runs > state.measurements.length || mayRepeat) return [finished, order(setup, after)];
  return [finished, { type: 'ReportEnded', host, status: 'failed', reason: whyUseless(outcome, runs) }];
}

function decide(command: GainRunCommand, state: GainRunState): GainRunEvent[] {
  if (command.type === 'Start') return start(command);
  if (command.type === 'Report') return takeReport(command.report, state);
  const { setup, ending } = state;
  return setup === null || ending !== null ? [] : [{ ...command, type: 'ReportEnded', host: setup.host }];
}

function evolve(state: GainRunState, event: GainRunEvent): GainRunState {
  switch (event.type) {
    case 'ReportStarted':
      return { ...state, setup: event };
    case 'ReportTrialOrdered': {
      const { contextId = null, options } = state.setup ?? {};
      const work = { kind: 'trial', trial: event.trial, contextId, force: options?.force } as const;
      return { ...state, orders: state.orders + 1, pending: { orderId: event.orderId, work } };
    }
    case 'ReportTrialFinished': {
      const { verdict, measurement } = event.outcome;
      const counted = verdict === 'pass' && measurement ? [measurement] : [];
      return { ...state, pending: null, measurements: [...state.measurements, ...counted] };
    }
    case 'ReportEnded':
      return { ...state, ending: { status: event.status, reason: event.reason } };
  }
}

function initialState(): GainRunState {
  return { setup: null, orders: 0, pending: null, measurements: [], ending: null };
}

export const gainRunDecider: Decider<GainRunState, GainRunCommand, GainRunEvent> = { initialState, decide, evolve };

export function gainRunStanding({ setup, pending, ending }: GainRunState): Standing {
  return { host: setup?.host ?? '', pending, ended: ending !== null, running: ending === null };
}
