import { CorefleetError, type Drift, type HostPolicyStatus } from '#libs/contracts';
import { sameData } from '#libs/tuning';
import { converge, reasonOf, type Site, stateOf } from './converge.ts';
import { findDrift } from './drift.ts';
import { statusNow } from './operations.ts';
import { type PolicyRecord, telling } from './record.ts';
import { orRefusal, setAll } from './sift.ts';

const KEEPS_RETURNING = 'Another program keeps changing it. It is mended at each check, with no more events.';

export function mendable({ policies }: PolicyRecord, drift: readonly Drift[]): Drift[] {
  return drift.filter(({ policy }) => policies.some((held) => held.name === policy && held.drift === 'mend'));
}

function withStatus(record: PolicyRecord, status: HostPolicyStatus): PolicyRecord {
  if (sameData(status, record.status)) return record;
  const isNewDrift = status.drift.length > 0 && !sameData(status.drift, record.status.drift);
  return telling(record, { type: isNewDrift ? 'SettingsDrifted' : 'PolicyStatusChanged', status });
}

export function waiting(record: PolicyRecord): PolicyRecord {
  const reason = 'Its policies wait until it is no longer being tuned or tested.';
  return withStatus(record, { ...record.status, state: 'waiting', reason, drift: [] });
}

export async function reapply(
  site: Site,
  record: PolicyRecord,
  cause: 'boot' | 'schedule' | 'retry',
): Promise<PolicyRecord> {
  const after = await converge(site, record, record.policies);
  if (after.withdrawn.length > 0) return withStatus({ ...after, status: record.status }, after.status);
  if (cause === 'retry' && sameData(after.status, record.status)) return after;
  return telling(after, { type: 'SettingsApplied', cause, status: after.status });
}

/** Reports drift, and mends that of the policies that ask for it. A fight with another program is told only once. */
export async function seeToDrift(site: Site, record: PolicyRecord, isFight: boolean): Promise<PolicyRecord> {
  const seen = await statusNow(site, record);
  const due = mendable(record, seen.drift);
  const reason = reasonOf(seen.notes, record.withdrawn);
  if (due.length === 0) return withStatus(record, { ...seen, reason });
  const own = (record.boot.inForce ?? []).filter(({ policy }) => due.some((drift) => drift.policy === policy));
  const outcome = await orRefusal(
    setAll(
      site,
      own.map(({ setting }) => setting),
      false,
    ),
  );
  if (outcome instanceof CorefleetError) {
    return withStatus(record, { ...seen, reason: `It could not be mended. ${outcome.message}` });
  }
  if (isFight) return withStatus(record, { ...seen, reason: KEEPS_RETURNING });
  const left = { ...seen, reason, drift: await findDrift(site, record.boot) };
  const status = { ...left, state: stateOf(left, record.withdrawn) };
  return telling(withStatus(record, seen), { type: 'SettingsMended', mended: due, status });
}
