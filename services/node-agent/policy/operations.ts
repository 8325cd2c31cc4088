import type { HostPolicy, HostPolicyStatus, OperationInput, PolicyDifference, SettingNote } from '#libs/contracts';
import { converge, refusalIn, rehearse, requireTaken, type Site, stateOf } from './converge.ts';
import { findDrift } from './drift.ts';
import { loadRecord, type PolicyRecord, saveRecord, telling } from './record.ts';

/** With the schedules as they are now, and then with each of this policy's alone and with none, so that 3 a.m. holds no surprise. */
async function compare(
  site: Site,
  { boot }: PolicyRecord,
  policies: HostPolicy[],
  own: HostPolicy | null,
): Promise<PolicyDifference> {
  const { changes, extent, notes } = await rehearse(site, boot, policies);
  const later: SettingNote[] = [];
  if (own && own.schedules.length > 0) {
    for (const open of [[], ...own.schedules.map(({ name }) => [`${own.name}/${name}`])]) {
      if (refusalIn([...notes, ...later], own.name) !== null) break;
      const refusals = (await rehearse(site, boot, policies, open)).notes.filter(({ kind }) => kind === 'refused');
      const when = open.length > 0 ? `In the schedule ${open}` : 'Outside its schedules';
      later.push(...refusals.map((note) => ({ ...note, reason: `${when}: ${note.reason}` })));
    }
  }
  return { changes: changes.filter(({ differs }) => differs), extent, notes: [...notes, ...later] };
}

/** All of a policy's settings that are not optional, or else the host stays as it was. */
export async function setPolicy(
  site: Site,
  { name, policy, dryRun }: OperationInput<'policy.set'>,
): Promise<PolicyDifference> {
  const before = await loadRecord(site);
  const others = before.policies.filter((held) => held.name !== name);
  const policies = (policy ? [...others, policy] : others).toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const difference = await compare(site, before, policies, policy);
  if (dryRun) return difference;
  requireTaken(difference.notes, name);
  const after = await converge(site, before, policies);
  if (refusalIn(after.status.notes, name) === null) {
    const step = { type: 'PolicyTaken', name, revision: policy?.revision ?? null, status: after.status } as const;
    await saveRecord(site, telling(after, step));
  } else {
    // The kernel refused what had passed every check. The record on disk has all the originals.
    const undone = await converge(site, await loadRecord(site), before.policies);
    await saveRecord(site, telling(undone, { type: 'PolicyStatusChanged', status: undone.status }));
  }
  requireTaken(after.status.notes, name);
  return difference;
}

/** The status with the drift as it is now. */
export async function statusNow(site: Site, { status, boot }: PolicyRecord): Promise<HostPolicyStatus> {
  if (boot.inForce === null || status.state === 'waiting') return status;
  const now = { ...status, drift: await findDrift(site, boot) };
  return { ...now, state: stateOf(now) };
}

export async function checkPolicies(site: Site): Promise<HostPolicyStatus> {
  return statusNow(site, await loadRecord(site));
}
