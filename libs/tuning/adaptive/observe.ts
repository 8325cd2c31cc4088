import { type CoreLoad, formatCpuList, type Offsets } from '#libs/contracts';
import type { Evidence } from '../strategy.ts';
import { INQUIRY, STOCK, TOGETHER } from './checks.ts';
import { kindOf } from './loads.ts';
import { maxBy } from './numbers.ts';
import {
  type AdaptiveState,
  type DieRecord,
  hasFailed,
  type Inquiry,
  type Observation,
  observationsOf,
  type Series,
  type Suspect,
} from './state.ts';

/** A failure that came once may not come again as fast. */
const INQUIRY_FACTOR = 3;
const STOCK_REMEDY = 'Check its BIOS settings, memory and cooling before tuning it.';

function failsAtStock(state: AdaptiveState, subject: string): AdaptiveState {
  const reason = `${subject} fails at its BIOS offsets, so the host was not tuned. ${STOCK_REMEDY}`;
  return { ...state, gaveUp: { kind: 'give-up', status: 'failed', reason } };
}

const nameOf = (cores: readonly number[]): string =>
  cores.length === 1 ? `Core ${cores[0]}` : `The load on cores ${formatCpuList(cores)}`;

const isAtStock = ({ cores }: AdaptiveState, loaded: readonly number[], offsets: Offsets): boolean =>
  cores.every(({ core, stock }) => !loaded.includes(core) || (offsets[core] ?? stock) >= stock);

const loadedOn = ({ cores }: DieRecord, loaded: readonly number[]): number[] =>
  cores.filter((core) => loaded.includes(core));

const idleBelowStock = (state: AdaptiveState, loaded: readonly number[], offsets: Offsets): number[] =>
  state.cores.map(({ core }) => core).filter((core) => !loaded.includes(core) && !isAtStock(state, [core], offsets));

/**
 * A session keeps hundreds, so each is made small. Spread from `seen`, V8 would give every one a hidden class of its
 * own, and a filtered array has room for 17 items.
 */
function kept(seen: Omit<Observation, 'offset'>, cores: readonly number[], offset: number): Observation {
  const { number, purpose, verdict, durationSeconds, seconds, hostCrashed, isMeasured } = seen;
  return { number, purpose, cores: cores.slice(), verdict, durationSeconds, seconds, hostCrashed, isMeasured, offset };
}

/** Adds what a trial says of the cores of one die that it loaded. */
function noted(
  state: AdaptiveState,
  die: DieRecord,
  load: CoreLoad,
  offsets: Offsets,
  seen: Omit<Observation, 'offset'>,
): AdaptiveState {
  const cores = loadedOn(die, seen.cores);
  if (cores.length === 0) return state;
  const observation = kept(seen, cores, Math.max(...cores.map((core) => offsets[core] ?? 0)));
  if (cores.length > 1) {
    const dies = state.dies.map((one) =>
      one.ccd === die.ccd ? { ...one, series: one.series.concat(observation) } : one,
    );
    return { ...state, dies };
  }
  // A core that passes beside others has not shown that it passes alone, at a higher clock.
  if (seen.cores.length > 1 && !hasFailed(observation)) return state;
  return {
    ...state,
    cores: state.cores.map((one) =>
      one.core === cores[0] ? { ...one, series: { ...one.series, [load]: one.series[load].concat(observation) } } : one,
    ),
  };
}

/**
 * The kernel can log a machine check minutes late. It belongs to the named core's last trial at the offset that the
 * agent traced it to, which then has not passed.
 */
function chargeLate(state: AdaptiveState, named: number, { outcome }: Evidence): AdaptiveState {
  const record = state.cores.find(({ core }) => core === named);
  if (record === undefined) return state;
  const loadedIt = [...observationsOf(record), ...state.dies.flatMap(({ series }) => series)];
  const latestAt = (offset: number | null): Observation | undefined =>
    maxBy(
      loadedIt.filter((one) => one.cores.includes(named) && one.offset === (offset ?? one.offset)),
      ({ number }) => number,
    );
  const last = latestAt(outcome.blamedOffset) ?? latestAt(null);
  // A failed trial may log one machine check late. More come from the core as it idles.
  if (last === undefined || !last.isMeasured || last.offset >= record.stock)
    return failsAtStock(state, nameOf([named]));
  const verdict = hasFailed(last) ? last.verdict : outcome.verdict;
  const mend = (series: Series): Series =>
    series.includes(last)
      ? series.map((one) => (one === last ? { ...last, verdict, seconds: null, isMeasured: false } : one))
      : series;
  const { light, heavy, transient } = record.series;
  const series = { light: mend(light), heavy: mend(heavy), transient: mend(transient) };
  return {
    ...state,
    cores: state.cores.map((one) => (one === record ? { ...one, series } : one)),
    dies: state.dies.map((die) => ({ ...die, series: mend(die.series) })),
  };
}

/** No suspect failed alone, so what was loaded is charged. If that was at stock, the idle cores are. */
function chargeAll(state: AdaptiveState, { offsets, failure, load }: Inquiry): AdaptiveState {
  const seen = { ...failure, seconds: null, isMeasured: false };
  const dies = state.dies.filter((die) => !isAtStock(state, loadedOn(die, failure.cores), offsets));
  if (dies.length > 0) return dies.reduce((next, die) => noted(next, die, load, offsets, seen), state);
  return idleBelowStock(state, failure.cores, offsets).reduce(
    (next, core) => chargeIdle(next, core, offsets, seen),
    state,
  );
}

/** A core that fails as it idles does so on waking, which is what the stop-and-go load tests. */
function chargeIdle(
  state: AdaptiveState,
  core: number,
  offsets: Offsets,
  failure: Omit<Observation, 'offset'>,
): AdaptiveState {
  const seen = { ...failure, cores: [core], seconds: null, isMeasured: false };
  return state.dies.reduce((next, die) => noted(next, die, 'transient', offsets, seen), state);
}

function timed(state: AdaptiveState, { trial, outcome, hostSeconds, isHostCrash }: Evidence): AdaptiveState {
  const plus = ([count, total]: readonly [number, number], seconds: number): [number, number] => [
    count + 1,
    total + Math.max(0, seconds),
  ];
  const counted = { ...state, trials: state.trials + 1, seconds: state.seconds + hostSeconds, passedTogether: false };
  // Only a short trial bounds the moment of its crash well enough to leave the reboot.
  if (isHostCrash && trial.durationSeconds <= 60)
    return { ...counted, reboot: plus(state.reboot, hostSeconds - trial.durationSeconds / 2) };
  return outcome.loadSeconds === null
    ? counted
    : { ...counted, overhead: plus(state.overhead, hostSeconds - outcome.loadSeconds) };
}

function observationOf(
  { trials }: AdaptiveState,
  { trial, purpose, outcome, isHostCrash, isSkipped }: Evidence,
): Omit<Observation, 'offset'> {
  const { cores, durationSeconds } = trial;
  const { verdict } = outcome;
  const seconds = verdict === 'pass' ? durationSeconds : outcome.loadSeconds || null;
  return {
    number: trials,
    purpose,
    cores,
    verdict,
    durationSeconds,
    seconds,
    hostCrashed: isHostCrash,
    isMeasured: !isSkipped && verdict !== 'stretch',
  };
}

function passed(before: AdaptiveState, evidence: Evidence): AdaptiveState {
  const { trial, purpose } = evidence;
  const load = kindOf(trial.load);
  const seen = observationOf(before, evidence);
  const state = before.dies.reduce((next, die) => noted(next, die, load, trial.offsets ?? {}, seen), before);
  if (purpose === STOCK) return { ...state, passedStock: true };
  if (purpose === TOGETHER) return { ...state, passedTogether: true };
  if (purpose !== INQUIRY || state.inquiry === null) return state;
  const untried = state.inquiry.untried.slice(1);
  if (untried.length > 0) return { ...state, inquiry: { ...state.inquiry, untried } };
  return { ...chargeAll(state, state.inquiry), inquiry: null };
}

/** For a failure that names a loaded core, or none. */
function chargeTrial(state: AdaptiveState, evidence: Evidence, named: number | null): AdaptiveState {
  const { cores, durationSeconds } = evidence.trial;
  const offsets = evidence.trial.offsets ?? {};
  const load = kindOf(evidence.trial.load);
  const failure = observationOf(state, evidence);
  const dies = state.dies.filter(
    (die) => (named === null || die.cores.includes(named)) && !isAtStock(state, loadedOn(die, cores), offsets),
  );
  const idle = named === null ? idleBelowStock(state, cores, offsets) : [];
  const [die] = dies;
  if (die === undefined && idle.length === 0) return failsAtStock(state, nameOf(named === null ? cores : [named]));
  if (die !== undefined && dies.length + idle.length === 1)
    return { ...noted(state, die, load, offsets, failure), inquiry: null };
  const untried = [
    ...dies.map(
      (one): Suspect => ({
        cores: loadedOn(one, cores),
        load: cores.length > 1 ? 'shared' : load,
        durationSeconds: INQUIRY_FACTOR * durationSeconds,
      }),
    ),
    ...idle.map((core): Suspect => ({ cores: [core], load: 'transient', durationSeconds })),
  ];
  return { ...state, inquiry: { offsets, failure, load, untried } };
}

function failed(state: AdaptiveState, evidence: Evidence): AdaptiveState {
  const { trial, outcome, isHostCrash } = evidence;
  const named = state.cores.find(({ core }) => core === outcome.blamedCore)?.core ?? null;
  const offsets = trial.offsets ?? {};
  const isBeforeLoad = outcome.verdict === 'mce' && outcome.loadSeconds === 0;
  // A check under load may stem from a deeper offset of minutes ago, or from this one. The shallower is the safe guess.
  const mayBeOwn = named !== null && trial.cores.includes(named) && !isAtStock(state, [named], offsets);
  const isFromBefore = isBeforeLoad || (outcome.blamedOffset !== null && !mayBeOwn);
  if (named === null || (!isFromBefore && trial.cores.includes(named))) return chargeTrial(state, evidence, named);
  if (!isFromBefore && !isAtStock(state, [named], offsets))
    return chargeIdle(state, named, offsets, observationOf(state, evidence));
  const charged = chargeLate(state, named, evidence);
  // A crash cannot be late, so whoever is named, the trial is charged too.
  return isHostCrash && charged.gaveUp === null ? chargeTrial(charged, evidence, null) : charged;
}

/** Files a result with the core or the die that it speaks of. It does no arithmetic, so a replay is cheap. */
export function observe(state: AdaptiveState, evidence: Evidence): AdaptiveState {
  return (evidence.outcome.verdict === 'pass' ? passed : failed)(timed(state, evidence), evidence);
}
