import {
  type Crash,
  type Inventory,
  isAtBaseline,
  isFailure,
  offsetsStatus,
  outcomeOf,
  repeatsCrash,
  type SessionEvent,
  type Trial,
  TuningOptions,
  type Work,
} from '#libs/contracts';
import { isTelling, type Qualifying, withObservation } from '../qualify/qualifying.ts';
import type { Evidence, Underway } from '../strategy.ts';
import { findUnfitness, setupFor } from './setup.ts';
import { type EventOf, type SessionState, strategyOf } from './state.ts';

const DEFAULT_OPTIONS = TuningOptions.parse({});
const KNOWN_CRASH = outcomeOf('crash', { cause: 'known-crash' });

export function initialState(): SessionState {
  return {
    id: '',
    host: '',
    campaignId: '',
    options: DEFAULT_OPTIONS,
    revalidates: null,
    warmStart: null,
    emulated: false,
    status: 'queued',
    pauseCause: null,
    reason: null,
    profile: null,
    inventory: null,
    needsInspection: true,
    unfitness: null,
    qualifying: null,
    qualification: null,
    offsetsProved: false,
    search: null,
    orders: 0,
    pending: null,
    purpose: '',
    failureChance: null,
    crashes: [],
    baselineCrashes: 0,
    metBaselineCrash: null,
    faults: 0,
    interruptions: 0,
    hostSeconds: 0,
    reboots: 0,
    trials: 0,
    failures: 0,
  };
}

export function asCrash({ cores, load, offsets }: Trial): Crash {
  return { cores, load, offsets: offsets ?? {} };
}

/** Whether a trial's cause or a problem's code says that the work was cut short from outside. */
export function isInterruption(code: string | null): boolean {
  return code === 'interrupted' || code === 'cancelled';
}

function ordered(state: SessionState, orderId: string, work: Work): SessionState {
  return { ...state, orders: state.orders + 1, pending: { orderId, work } };
}

function reported(state: SessionState, cost: { hostSeconds: number; rebooted: boolean }): SessionState {
  const hostSeconds = state.hostSeconds + cost.hostSeconds;
  return { ...state, pending: null, hostSeconds, reboots: state.reboots + Number(cost.rebooted) };
}

function setBack(state: SessionState, code: string | null): SessionState {
  return isInterruption(code)
    ? { ...state, interruptions: state.interruptions + 1 }
    : { ...state, faults: state.faults + 1 };
}

function remember(state: SessionState, crashes: readonly Crash[]): SessionState {
  const news = crashes.filter((crash) => !state.crashes.some((known) => repeatsCrash(crash, known)));
  return { ...state, crashes: [...state.crashes, ...news] };
}

function observed(state: SessionState, evidence: Evidence): SessionState {
  const { trial, outcome } = evidence;
  const learnt = state.qualifying
    ? { qualifying: withObservation(state.qualifying, { trial, outcome }) }
    : { search: strategyOf(state).observe(state.search, evidence) };
  return { ...state, ...learnt, faults: 0, interruptions: 0 };
}

function startQualifying({ options }: SessionState, inventory: Inventory): Qualifying {
  const { offsetRange: range } = inventory;
  return {
    inventory,
    range: range && { ...range, min: Math.min(Math.max(range.min, options.maxOffset), range.max) },
    temperatureLimitCelsius: options.temperatureLimitCelsius,
    observations: [],
  };
}

function wasAtBaseline({ inventory }: SessionState, { offsets }: Trial): boolean {
  return isAtBaseline(offsets ?? {}, inventory?.context.baseline ?? null);
}

function skipped(before: SessionState, { trial, purpose }: Underway): SessionState {
  const isNews = before.metBaselineCrash === null && wasAtBaseline(before, trial);
  const state: SessionState = isNews ? { ...before, metBaselineCrash: 'remembered' } : before;
  return observed(state, {
    trial,
    purpose,
    outcome: KNOWN_CRASH,
    hostSeconds: 0,
    isHostCrash: false,
    isSkipped: true,
    failureChance: null,
  });
}

function inspected(state: SessionState, event: EventOf<'HostInspected'>): SessionState {
  const { inventory, offsets, record, mustQualify } = event;
  const unfitness = findUnfitness(state, inventory, offsets);
  if (unfitness !== null) return { ...state, unfitness, inventory: state.inventory ?? inventory };
  const strategy = strategyOf(state);
  return {
    ...remember(state, record.crashes),
    inventory,
    unfitness,
    offsetsProved: state.offsetsProved || event.offsetsProved === true,
    // After a pause it starts over: the host's tools and limits may have changed.
    qualifying: mustQualify ? { ...startQualifying(state, inventory), mustProve: event.mustProve } : null,
    search: state.search === null ? strategy.start(setupFor(state, inventory, offsets)) : strategy.resume(state.search),
    baselineCrashes: Math.max(state.baselineCrashes, record.baselineCrashes),
    faults: 0,
    interruptions: 0,
  };
}

function finished(before: SessionState, event: EventOf<'TrialFinished'>): SessionState {
  const work = before.pending?.work;
  if (work?.kind !== 'trial') throw new Error(`Order ${event.orderId} finished, but no trial was out.`);
  const { trial } = work;
  const { outcome, hostSeconds } = event;
  const result = {
    trial,
    purpose: before.purpose,
    outcome,
    hostSeconds,
    isSkipped: false,
    failureChance: before.failureChance,
  };
  const state = { ...reported(before, event), trials: before.trials + 1 };
  if (outcome.cause === 'known-crash') return skipped(remember(state, [asCrash(trial)]), result);
  if (outcome.verdict === 'pass') return observed(state, { ...result, isHostCrash: false });
  if (!isFailure(outcome.verdict)) {
    const isOfBrokenTool = state.qualifying !== null && isTelling(outcome);
    return isOfBrokenTool ? observed(state, { ...result, isHostCrash: false }) : setBack(state, outcome.cause);
  }

  const isHostCrash = event.rebooted || outcome.cause === 'host-crash';
  const failed = observed({ ...state, failures: state.failures + 1 }, { ...result, isHostCrash });
  if (!isHostCrash) return failed;
  const crashed = remember(failed, [asCrash(trial)]);
  return wasAtBaseline(state, trial)
    ? { ...crashed, baselineCrashes: state.baselineCrashes + 1, metBaselineCrash: 'own' }
    : { ...crashed, baselineCrashes: 0 };
}

function contextIdOf({ inventory }: SessionState): string {
  if (inventory === null) throw new Error('Work was ordered before the host was inspected.');
  return inventory.context.id;
}

export function evolve(state: SessionState, event: SessionEvent): SessionState {
  switch (event.type) {
    case 'SessionCreated': {
      const { sessionId, host, campaignId, options, revalidates, warmStart = null, emulated = false } = event;
      return { ...state, id: sessionId, host, campaignId, options, revalidates, warmStart, emulated };
    }
    case 'SessionAdmitted':
      return { ...state, status: 'running', needsInspection: true };
    case 'InspectionOrdered':
      return { ...ordered(state, event.orderId, { kind: 'inspect' }), needsInspection: false };
    case 'HostInspected':
      return inspected(reported(state, event), event);
    case 'QualificationJudged':
      return {
        ...state,
        qualifying: null,
        qualification: event.qualification,
        offsetsProved: offsetsStatus(event.qualification) === 'pass',
      };
    case 'TrialOrdered':
      return {
        ...ordered(state, event.orderId, {
          kind: 'trial',
          trial: event.trial,
          contextId: contextIdOf(state),
          ...(state.options.force && { force: true }),
        }),
        purpose: event.purpose,
        failureChance: event.failureChance ?? null,
      };
    case 'TrialFinished':
      return finished(state, event);
    case 'TrialSkipped':
      return skipped(state, event);
    case 'SearchAssessed':
    case 'BeliefsRevised':
      return { ...state, search: strategyOf(state).adopt?.(state.search, event) ?? state.search };
    case 'ApplyOrdered':
      return ordered(state, event.orderId, { kind: 'apply', offsets: event.offsets, contextId: contextIdOf(state) });
    case 'ProfileApplied':
      return reported(state, event);
    case 'OrderFailed': {
      const needsInspection = state.needsInspection || state.pending?.work.kind === 'inspect';
      return { ...setBack(reported(state, event), event.problem.code), needsInspection };
    }
    case 'SessionPaused':
      return { ...state, status: 'paused', pauseCause: event.cause, reason: event.reason };
    case 'SessionResumed':
      return { ...state, status: 'queued', pauseCause: null, reason: null, faults: 0, interruptions: 0 };
    case 'SessionEnded':
      return { ...state, status: event.status, pauseCause: null, reason: event.reason, profile: event.offsets };
  }
}
