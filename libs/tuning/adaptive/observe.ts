import { formatCpuList, type Offsets } from '#libs/contracts';
import type { Evidence } from '../strategy.ts';
import { type AdaptiveState, hasFailed, idsOf, PURPOSE, probeKeyOf, type Result, type TunedCore } from './state.ts';
import { fullLoad, loadName } from './workloads.ts';

function failsAtStock(state: AdaptiveState, cores: readonly number[]): AdaptiveState {
  const subject = cores.length === 1 ? `Core ${cores[0]}` : `The load on cores ${formatCpuList(cores)}`;
  const cause = `${subject} fails at its BIOS offsets, so the host was not tuned.`;
  const reason = `${cause} Check its BIOS settings, memory and cooling before tuning it.`;
  return { ...state, gaveUp: { kind: 'give-up', status: 'failed', reason } };
}

const isBelowStock = ({ core, stock }: TunedCore, offsets: Offsets): boolean => (offsets[core] ?? stock) < stock;

/**
 * A named core that was loaded stands for all that were loaded on its die: backed off alone, it would lift their rail
 * and hide them. A failure that names none counts against every core below stock, loaded or not.
 */
function suspectsOf(state: AdaptiveState, { cores, offsets }: Result, named: TunedCore | undefined): number[] {
  const isSuspect = (one: TunedCore): boolean =>
    named === undefined ||
    one === named ||
    (cores.includes(named.core) && cores.includes(one.core) && one.ccd === named.ccd);
  return idsOf(state.cores.filter((one) => isSuspect(one) && isBelowStock(one, offsets)));
}

function resultOf({ trial, purpose, outcome, isHostCrash, failureChance }: Evidence): Result {
  const { cores, load, durationSeconds } = trial;
  const { verdict } = outcome;
  return {
    probeKey: probeKeyOf(purpose, cores.join(), loadName(load)),
    purpose,
    cores,
    load,
    offsets: trial.offsets ?? {},
    verdict,
    durationSeconds,
    seconds: verdict === 'pass' ? durationSeconds : outcome.loadSeconds || null,
    hostCrashed: isHostCrash,
    charged: [],
    failureChance,
  };
}

function passed(state: AdaptiveState, evidence: Evidence): AdaptiveState {
  const { trial, purpose, outcome } = evidence;
  const results = [...state.results, resultOf(evidence)];
  const read = outcome.readings.filter(({ requestVolts }) => requestVolts !== undefined);
  if (read.length < state.cores.length || loadName(trial.load) !== loadName(fullLoad(state.workloads)))
    return { ...state, results };
  const volts = Object.fromEntries(read.map(({ core, requestVolts = 0 }) => [core, requestVolts]));
  return { ...state, results, requestVolts: { ...state.requestVolts, [purpose]: volts } };
}

function chargeTrial(state: AdaptiveState, evidence: Evidence, named: TunedCore | undefined): AdaptiveState {
  const result = resultOf(evidence);
  const charged = suspectsOf(state, result, named);
  const noted = { ...state, results: [...state.results, { ...result, charged }] };
  return charged.length > 0 ? noted : failsAtStock(noted, named ? [named.core] : result.cores);
}

/**
 * The kernel can log a machine check minutes late. It belongs to the named core's last trial at the offset that the
 * agent traced it to, which then has not passed.
 */
function chargeEarlier(state: AdaptiveState, named: TunedCore, { outcome }: Evidence): AdaptiveState {
  const loadedIt = state.results.filter((one) => one.cores.includes(named.core) && isBelowStock(named, one.offsets));
  const traced = loadedIt.findLast(({ offsets }) => offsets[named.core] === outcome.blamedOffset);
  // The agent names the deepest offset of the last minutes, so it names that one again when the retry errs too.
  const last = traced === undefined || traced.isAmended ? loadedIt.at(-1) : traced;
  // A trial may log one machine check late. More come from the core as it idles at stock.
  if (last === undefined || last.isAmended) return failsAtStock(state, [named.core]);
  const charged = [...new Set([...last.charged, ...suspectsOf(state, last, named)])];
  const verdict = hasFailed(last) ? last.verdict : outcome.verdict;
  const mended: Result = { ...last, verdict, seconds: null, charged, isAmended: true };
  return { ...state, results: state.results.map((one) => (one === last ? mended : one)), assessedResults: null };
}

/**
 * The last check follows the frontier's trials within minutes, and charging it costs a whole margin. So one machine
 * check that the agent traced back to them is believed, and the last check runs again. A second is not.
 */
function isFromFrontier(
  { results }: AdaptiveState,
  { core }: TunedCore,
  { purpose, trial, outcome }: Evidence,
): boolean {
  const isTracedDeeper = (outcome.blamedOffset ?? Infinity) < (trial.offsets?.[core] ?? 0);
  const wasTried = results.some(({ cores, offsets }) => cores.includes(core) && offsets[core] === outcome.blamedOffset);
  return purpose === PURPOSE.lastCheck && isTracedDeeper && wasTried && !results.some(({ isAmended }) => isAmended);
}

function failed(state: AdaptiveState, evidence: Evidence): AdaptiveState {
  const { trial, outcome, isHostCrash } = evidence;
  const named = state.cores.find(({ core }) => core === outcome.blamedCore);
  if (named === undefined) return chargeTrial(state, evidence, undefined);
  const isBeforeLoad = outcome.verdict === 'mce' && outcome.loadSeconds === 0;
  // A check may stem from a deeper offset of minutes ago, or from this one. The shallower is the safe guess.
  const isOwn =
    isBelowStock(named, trial.offsets ?? {}) || (trial.cores.includes(named.core) && outcome.blamedOffset === null);
  if (isOwn && !isBeforeLoad && !isFromFrontier(state, named, evidence)) return chargeTrial(state, evidence, named);
  const charged = chargeEarlier(state, named, evidence);
  // A crash cannot be late, so whoever is named, this trial is charged too.
  return isHostCrash && charged.gaveUp === null ? chargeTrial(charged, evidence, undefined) : charged;
}

/** Files a result. It does no arithmetic, so a replay is cheap. */
export function observe(before: AdaptiveState, evidence: Evidence): AdaptiveState {
  const { trial, outcome, isHostCrash, hostSeconds } = evidence;
  const rebootSeconds = before.rebootSeconds + (isHostCrash ? Math.max(0, hostSeconds - trial.durationSeconds / 2) : 0);
  return (outcome.verdict === 'pass' ? passed : failed)({ ...before, rebootSeconds }, evidence);
}
