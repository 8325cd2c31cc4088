import { type CoreLoad, formatCpuList, type Offsets } from '#libs/contracts';
import type { Evidence } from '../strategy.ts';
import { INQUIRY, STOCK, TOGETHER } from './checks.ts';
import { kindOf } from './loads.ts';
import { maxBy } from './numbers.ts';
import { type AdaptiveState, type DieRecord, hasFailed, type Inquiry, type Observation, observationsOf, type Series } from './state.ts';

const STOCK_REMEDY = 'Check its BIOS settings, memory and cooling before tuning it.';

function failsAtStock(state: AdaptiveState, subject: string): AdaptiveState {
  const reason = `${subject} fails at its BIOS offsets, so the host was not tuned. ${STOCK_REMEDY}`;
  return { ...state, gaveUp: { kind: 'give-up', status: 'failed', reason } };
}

const nameOf = (cores: readonly number[]): string =>
  cores.length === 1 ? `Core ${cores[0]}` : `The load on cores ${formatCpuList(cores)}`;

const isAtStock = ({ cores }: AdaptiveState, loaded: readonly number[], offsets: Offsets): boolean =>
  cores.every(({ core, stock }) => !loaded.includes(core) || (offsets[core] ?? stock) >= stock);

/** Adds what a trial says of the cores of one die that it loaded. */
function noted(state: AdaptiveState, die: DieRecord, load: CoreLoad, offsets: Offsets, seen: Omit<Observation, 'offset'>): AdaptiveState {
  const cores = seen.cores.filter((core) => die.cores.includes(core));
  if (cores.length === 0) return state;
  const observation = { ...seen, cores, offset: Math.max(...cores.map((core) => offsets[core] ?? 0)) };
  if (cores.length > 1) {
    const dies = state.dies.map((one) => (one.ccd === die.ccd ? { ...one, series: [...one.series, observation] } : one));
    return { ...state, dies };
  }
  // A core that passes beside others has not shown that it passes alone, at a higher clock.
  if (seen.cores.length > 1 && !hasFailed(observation)) return state;
  return {
    ...state,
    cores: state.cores.map((one) =>
      one.core === cores[0] ? { ...one, series: { ...one.series, [load]: [...one.series[load], observation] } } : one,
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
    maxBy(loadedIt.filter((one) => one.cores.includes(named) && one.offset === (offset ?? one.offset)), ({ number }) => number);
  const last = latestAt(outcome.blamedOffset) ?? latestAt(null);
  // A failed trial may log one machine check late. More come from the core as it idles.
  if (last === undefined || !last.isMeasured || last.offset >= record.stock) return failsAtStock(state, nameOf([named]));
  const verdict = hasFailed(last) ? last.verdict : outcome.verdict;
  const mend = (series: Series): Series =>
    series.includes(last) ? series.map((one) => (one === last ? { ...last, verdict, seconds: null, isMeasured: false } : one)) : series;
  const { light, heavy, transient } = record.series;
  const series = { light: mend(light), heavy: mend(heavy), transient: mend(transient) };
  return {
    ...state,
    cores: state.cores.map((one) => (one === record ? { ...one, series } : one)),
    dies: state.dies.map((die) => ({ ...die, series: mend(die.series) })),
  };
}

/** No die failed alone, so each that has an offset to give is charged with the failure. */
function chargeAll(state: AdaptiveState, { offsets, number, verdict, durationSeconds }: Inquiry, load: CoreLoad): AdaptiveState {
  const seen = { number, purpose: TOGETHER, verdict, durationSeconds, seconds: null, hostCrashed: false, isMeasured: false };
  return state.dies
    .filter(({ cores }) => !isAtStock(state, cores, offsets))
    .reduce((next, die) => noted(next, die, load, offsets, { ...seen, cores: die.cores }), state);
}

function timed(state: AdaptiveState, { trial, outcome, hostSeconds, isHostCrash }: Evidence): AdaptiveState {
  const plus = ([count, total]: readonly [number, number], seconds: number): [number, number] => [count + 1, total + Math.max(0, seconds)];
  const counted = { ...state, trials: state.trials + 1, seconds: state.seconds + hostSeconds, passedTogether: false };
  // Only a short trial bounds the moment of its crash well enough to leave the reboot.
  if (isHostCrash && trial.durationSeconds <= 60) return { ...counted, reboot: plus(state.reboot, hostSeconds - trial.durationSeconds / 2) };
  return outcome.loadSeconds === null ? counted : { ...counted, overhead: plus(state.overhead, hostSeconds - outcome.loadSeconds) };
}

function observationOf({ trials }: AdaptiveState, { trial, purpose, outcome, isHostCrash, isSkipped }: Evidence): Omit<Observation, 'offset'> {
  const { cores, durationSeconds } = trial;
  const { verdict } = outcome;
  const seconds = verdict === 'pass' ? durationSeconds : outcome.loadSeconds || null;
  return { number: trials, purpose, cores, verdict, durationSeconds, seconds, hostCrashed: isHostCrash, isMeasured: !isSkipped };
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
  return { ...chargeAll(state, state.inquiry, load), inquiry: null };
}

function failed(before: AdaptiveState, evidence: Evidence): AdaptiveState {
  const { trial, outcome, isHostCrash } = evidence;
  const offsets = trial.offsets ?? {};
  const named = before.cores.find(({ core }) => core === outcome.blamedCore)?.core ?? null;
  const isFromBefore = outcome.blamedOffset !== null || (outcome.verdict === 'mce' && outcome.loadSeconds === 0);
  const isLate = named !== null && (isFromBefore || !trial.cores.includes(named));
  const state = isLate ? chargeLate(before, named, evidence) : before;
  // Whoever is named, a load that crashed is charged too.
  if (state.gaveUp !== null || (isLate && !isHostCrash)) return state;

  const blamed = named === null || isLate ? trial.cores : [named];
  const loadedOn = ({ cores }: DieRecord): number[] => cores.filter((core) => trial.cores.includes(core));
  const suspects = state.dies.filter((die) => die.cores.some((core) => blamed.includes(core)) && !isAtStock(state, loadedOn(die), offsets));
  const [first] = suspects;
  if (first === undefined) return failsAtStock(state, nameOf(blamed));
  const seen = observationOf(state, evidence);
  if (suspects.length === 1) return { ...noted(state, first, kindOf(trial.load), offsets, seen), inquiry: null };
  const { number, verdict, durationSeconds } = seen;
  return { ...state, inquiry: { offsets, number, verdict, durationSeconds, untried: suspects.map(({ ccd }) => ccd) } };
}

/** Files a result with the core or the die that it speaks of. It does no arithmetic, so a replay is cheap. */
export function observe(state: AdaptiveState, evidence: Evidence): AdaptiveState {
  return (evidence.outcome.verdict === 'pass' ? passed : failed)(timed(state, evidence), evidence);
}
