import { CorefleetError, type OperationInput, RefusedError, type ServiceStatus } from '#libs/contracts';
import { requireFit } from '#libs/tuning';
import type { Bench } from '../work/bench.ts';
import { excusing, isQuarantined, telling } from './record.ts';
import { amend, foresee, readStatus, settle } from './settle.ts';

function requireApplied(status: ServiceStatus): ServiceStatus {
  if (status.state === 'applied') return status;
  const kind = status.state === 'failed' ? 'failed' : 'refused';
  throw new CorefleetError(kind, 'profile_not_applied', `The profile is ${status.state}. ${status.reason}`);
}

/** The profile that is in service already keeps its back-offs. One that cannot be applied is not kept. */
async function install(bench: Bench, { deployment }: OperationInput<'profile.install'>): Promise<ServiceStatus> {
  const { current, previous } = bench.journal.state.service;
  const { profileId, rolloutId } = deployment;
  requireFit('HOST', deployment, await bench.inventory());
  if (current?.profileId === profileId) return requireApplied(await settle(bench, 'reclaim'));
  if (isQuarantined(bench.journal.state.service)) {
    throw new RefusedError('host_quarantined', 'It is quarantined. Once it is mended, run: corefleet hosts clear');
  }
  const installed = { current: { ...deployment, backOffs: [] }, previous: current, baselineCrashes: [] };
  await amend(bench, (record) =>
    telling({ ...record, ...installed }, { type: 'ProfileInstalled', profileId, rolloutId }),
  );
  const status = await settle(bench, 'reclaim');
  if (status.state !== 'applied') {
    await rollBack(bench, { to: 'previous', dryRun: false });
    await amend(bench, (record) => ({ ...record, previous }));
  }
  return requireApplied(status);
}

async function rollBack(bench: Bench, input: OperationInput<'profile.rollback'>): Promise<ServiceStatus> {
  const { to, rolloutId, dryRun } = input;
  const { current, previous, status } = bench.journal.state.service;
  if (current === null || (rolloutId !== undefined && rolloutId !== current.rolloutId)) return status;
  const next = to === 'previous' ? previous : null;
  if (dryRun) return foresee(bench, next);
  const step = { profileId: current.profileId, toProfileId: next?.profileId ?? null };
  await amend(bench, (record) =>
    telling({ ...record, current: next, previous: null }, { type: 'ProfileRolledBack', ...step }),
  );
  return settle(bench, 'reclaim');
}

async function apply(bench: Bench, { dryRun }: OperationInput<'profile.apply'>): Promise<ServiceStatus> {
  const { current } = bench.journal.state.service;
  if (current === null) {
    throw new RefusedError('no_profile', 'It has no profile in service. See: corefleet profile rollout --help');
  }
  return requireApplied(await (dryRun ? foresee(bench, current) : settle(bench, 'reclaim')));
}

async function excuse(bench: Bench, input: OperationInput<'profile.excuse'>): Promise<ServiceStatus> {
  await amend(bench, (record) => excusing(record, (bootId, provisional) => provisional && bootId === input.bootId));
  return settle(bench, 'keep');
}

/** For a host that has been mended. What a machine check or a failed test cost a core stays. */
export function forgetCrashesInService(bench: Bench): Promise<void> {
  return amend(bench, (record) => excusing(record, () => true));
}

export const PROFILE_HANDLERS = {
  'profile.get': readStatus,
  'profile.install': install,
  'profile.apply': apply,
  'profile.rollback': rollBack,
  'profile.excuse': excuse,
};
