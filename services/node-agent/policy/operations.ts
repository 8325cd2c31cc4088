import type { HostPolicy, HostPolicyStatus, OperationInput, PolicyDifference, SettingNote } from '#libs/contracts';
import { sameData } from '#libs/tuning';
import { converge, type Rehearsal, refusalIn, rehearse, requireTaken, type Site, stateOf } from './converge.ts';
import { findDrift } from './drift.ts';
import { loadRecord, type PolicyRecord, saveRecord, telling } from './record.ts';

/** What another policy would lose to this one counts as this one's refusal. */
async function withHarmDone(
  site: Site,
  record: PolicyRecord,
  own: HostPolicy | null,
  { notes, schedules }: Rehearsal,
): Promise<SettingNote[]> {
  const isOthersLoss = ({ kind, policy }: SettingNote): boolean => kind === 'refused' && policy !== own?.name;
  if (own === null || !notes.some(isOthersLoss)) return notes;
  const already = (await rehearse(site, record, record.policies, schedules)).notes;
  const isNew = ({ kind, policy, property }: SettingNote): boolean =>
    !already.some((note) => sameData([note.kind, note.policy, note.property], [kind, policy, property]));
  return notes.map((note) =>
    isOthersLoss(note) && isNew(note)
      ? { ...note, policy: own.name, reason: `It does not fit beside the policy ${note.policy}. ${note.reason}` }
      : note,
  );
}

/** With the schedules as they are now, and then with each of this policy's alone and with none, so that 3 a.m. holds no surprise. */
async function compare(
  site: Site,
  record: PolicyRecord,
  policies: HostPolicy[],
  own: HostPolicy | null,
): Promise<PolicyDifference> {
  const tryOut = async (open?: string[]): Promise<Rehearsal> => {
    const rehearsal = await rehearse(site, record, policies, open);
    return { ...rehearsal, notes: await withHarmDone(site, record, own, rehearsal) };
  };
  const { changes, extent, notes } = await tryOut();
  const later: SettingNote[] = [];
  if (own && own.schedules.length > 0) {
    for (const open of [[], ...own.schedules.map(({ name }) => [`${own.name}/${name}`])]) {
      if (refusalIn([...notes, ...later], own.name) !== null) break;
      const refusals = (await tryOut(open)).notes.filter(({ kind }) => kind === 'refused');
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
  // An order that is sent twice is no word from the operator. Each rollout has a stamp of its own.
  const isRepeat = before.policies.some((held) => sameData(held, policy));
  const withdrawn = before.withdrawn.filter((other) => isRepeat || other !== name);
  const difference = await compare(site, { ...before, withdrawn }, policies, policy);
  if (dryRun) return difference;
  requireTaken(difference.notes, name);
  const after = await converge(site, before, policies, withdrawn);
  if (refusalIn(after.status.notes, name) === null) {
    const step = { type: 'PolicyTaken', name, revision: policy?.revision ?? null, status: after.status } as const;
    await saveRecord(site, telling({ ...after, crashes: 0 }, step));
  } else {
    // The kernel refused what had passed every check. The record on disk has all the originals.
    const undone = await converge(site, await loadRecord(site), before.policies);
    await saveRecord(site, telling(undone, { type: 'PolicyStatusChanged', status: undone.status }));
  }
  requireTaken(after.status.notes, name);
  return difference;
}

/** The status with the drift as it is now. */
export async function statusNow(site: Site, { status, boot, withdrawn }: PolicyRecord): Promise<HostPolicyStatus> {
  if (boot.inForce === null || status.state === 'waiting') return status;
  const now = { ...status, drift: await findDrift(site, boot) };
  return { ...now, state: stateOf(now, withdrawn) };
}

export async function checkPolicies(site: Site): Promise<HostPolicyStatus> {
  return statusNow(site, await loadRecord(site));
}
