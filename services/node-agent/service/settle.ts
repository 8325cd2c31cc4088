import { CorefleetError, type Offsets, type ProfileInService, type ServiceStatus } from '#libs/contracts';
import type { Clock } from '#libs/hardware';
import { offsetsInService, sameData } from '#libs/tuning';
import type { Bench } from '../work/bench.ts';
import { RESTORE_FAILED } from '../work/guarded-curve.ts';
import type { Intent } from '../work/journal.ts';
import { afterMachineChecks } from './faults.ts';
import { type Holder, type ServiceRecord, stillWritten, telling } from './record.ts';
import { type Bar, barTo, statusOf } from './standing.ts';

/** `keep` only tends a profile that is in force. `apply` also starts one. `reclaim` overrules other writers too. */
export type Leave = 'keep' | 'apply' | 'reclaim';

const MAY_REPLACE: Record<Leave, readonly Holder[]> = {
  keep: ['profile'],
  apply: ['profile', 'baseline', 'trial'],
  reclaim: ['profile', 'baseline', 'trial', 'hand', 'foreign'],
};

export const MIN_SUSPEND_MS = 1000;
export const sleptMsOf = (clock: Clock): number => clock.uptimeMs() - clock.monotonicMs();

/** Saves only what has changed, so that a look at a healthy host writes nothing. */
export async function amend({ journal }: Bench, change: (record: ServiceRecord) => ServiceRecord): Promise<void> {
  const service = change(journal.state.service);
  if (!sameData(service, journal.state.service)) await journal.update(() => ({ service }));
}

/** What the SMU shows to have happened since the last look: a resume, drift, or the end of either. */
function observed(record: ServiceRecord, actual: Offsets | null, bench: Bench): ServiceRecord {
  const { current, holder } = record;
  const sleptMs = sleptMsOf(bench.host.clock);
  const hasSlept = sleptMs - record.sleptMs > MIN_SUSPEND_MS;
  const seen = hasSlept ? { ...record, sleptMs } : record;
  if (actual === null || holder === 'baseline' || holder === 'trial') return seen;
  if (hasSlept && sameData(actual, bench.journal.state.baseline)) return { ...seen, holder: 'baseline' };
  if (holder !== 'hand') return { ...seen, holder: sameData(actual, record.written) ? 'profile' : 'foreign' };
  const isProfile = current !== null && sameData(actual, offsetsInService(current));
  if (isProfile) return { ...seen, holder: 'profile', written: actual };
  return { ...seen, written: stillWritten(record, (core, offset) => actual[core] === offset) };
}

/** Under the intent of the order that asked for it, or else under one of its own. */
async function underIntent({ journal, host }: Bench, write: () => Promise<void>): Promise<void> {
  if (journal.state.intent !== null) return write();
  const own = { orderId: 'profile', runId: 'profile', fromController: false, stopping: false };
  const intent: Intent = { ...own, startedAtMs: host.clock.nowMs(), writes: null, trial: null };
  await journal.update(() => ({ intent }));
  await write().finally(() => journal.update(() => ({ intent: null })));
}

async function toBaseline(bench: Bench): Promise<Bar | null> {
  if (!(await bench.curve.restoreBaseline())) return { state: 'failed', reason: RESTORE_FAILED };
  await amend(bench, (record) => ({ ...record, holder: 'baseline', written: null }));
  return null;
}

async function orBaseline(bench: Bench, write: () => Promise<void>): Promise<Bar | null> {
  try {
    await underIntent(bench, write);
    return null;
  } catch (error) {
    if (!(error instanceof CorefleetError)) throw error;
    return (await toBaseline(bench)) ?? { state: 'failed', reason: error.message };
  }
}

/** The cores that a write by hand left alone follow the profile still: through its back-offs, and to the baseline. */
async function tendRest(bench: Bench, rest: Offsets, wanted: Offsets | null): Promise<Bar | null> {
  const whole = wanted ?? bench.journal.state.baseline ?? {};
  const offsets = Object.fromEntries(Object.entries(whole).filter(([core]) => core in rest));
  if (sameData(offsets, rest)) return null;
  return orBaseline(bench, async () => {
    await bench.curve.write(offsets);
    await amend(bench, (record) => ({ ...record, written: wanted && offsets }));
  });
}

/** Gives what went wrong, if anything did. Null `wanted` is the baseline. */
async function enforce(bench: Bench, wanted: Offsets | null, leave: Leave): Promise<Bar | null> {
  const { holder, written } = bench.journal.state.service;
  const mayReplace = MAY_REPLACE[leave].includes(holder);
  if (holder === 'hand' && !mayReplace && written) return tendRest(bench, written, wanted);
  // Drift may have left some cores on a profile that must no longer be in force.
  if (wanted === null) return holder !== 'baseline' && (mayReplace || holder === 'foreign') ? toBaseline(bench) : null;
  if (!mayReplace || (holder === 'profile' && sameData(wanted, written))) return null;
  return orBaseline(bench, () => bench.curve.write(wanted, 'profile'));
}

/** Brings the SMU in line with the record, and the record in line with the host. The caller holds the host's lock. */
export async function settle(bench: Bench, leave: Leave): Promise<ServiceStatus> {
  const { journal, curve, bootId } = bench;
  const { context } = await bench.inventory();
  const checks = await (await bench.kernel()).coreChecks();
  const before = await curve.readIfAble();
  await amend(bench, (record) => afterMachineChecks(observed(record, before, bench), checks, bootId));

  const { service } = journal.state;
  const { current } = service;
  const bar = current && barTo(current, service, context);
  const failure = await enforce(bench, current && !bar ? offsetsInService(current) : null, leave);

  const after = journal.state.service === service ? before : await curve.readIfAble();
  const status = statusOf(journal.state.service, failure ?? bar, after);
  if (!sameData(status, service.status)) {
    await amend(bench, (record) => telling({ ...record, status }, { type: 'ProfileStateChanged', status }));
  }
  return status;
}

/** What `settle` would leave if it reclaimed the host for this profile. It needs no lock, and changes nothing. */
export async function foresee(bench: Bench, current: ProfileInService | null): Promise<ServiceStatus> {
  const record: ServiceRecord = { ...bench.journal.state.service, current, holder: 'baseline' };
  const { context } = await bench.inventory();
  const bar = current && barTo(current, record, context);
  if (current === null || bar) return { ...statusOf(record, bar, null), offsets: context.baseline };
  const wanted = offsetsInService(current);
  try {
    await bench.curve.check(wanted);
    return statusOf({ ...record, holder: 'profile' }, null, wanted);
  } catch (error) {
    if (!(error instanceof CorefleetError)) throw error;
    return statusOf(record, { state: 'failed', reason: error.message }, context.baseline);
  }
}

/** As the host is now, even if no agent has run in this boot. It needs no lock, and changes nothing. */
export async function readStatus(bench: Bench): Promise<ServiceStatus> {
  const { boot, service } = bench.journal.state;
  const { current, status } = service;
  if (current === null) return status;
  const isThisBoot = boot.bootId === bench.bootId;
  const actual = await bench.curve.readIfAble();
  const record = observed(isThisBoot ? service : { ...service, holder: 'baseline' }, actual, bench);
  const bar = barTo(current, record, (await bench.inventory()).context);
  const hasFailed = isThisBoot && status.state === 'failed' && record.holder === 'baseline';
  return hasFailed ? status : statusOf(record, bar, actual);
}
