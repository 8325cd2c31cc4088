import type { Policy, PolicyHost, PolicyRollout, PolicyRolloutHost, PolicyView } from '#libs/contracts';
import type { Selectable } from '../host/selector.ts';
import { waveSizeOf } from './advance.ts';
import type { HostPolicyRecord } from './host-policy.decider.ts';
import { debtOf } from './offers.ts';
import { type PolicyState, type Rollout, revisionOf, unknownPolicy } from './policy.decider.ts';

const REVISIONS_SHOWN = 100;
/** A thousand hosts' reasons must fit in one message. Each host's own state has the whole text. */
const MAX_REASON_LENGTH = 300;

function describeRollout(rollout: Rollout, policy: Policy | null): PolicyRollout {
  const { members, waves: begun, waveOpenedAtMs: _, ...summary } = rollout;
  const left = new Map<string, PolicyRolloutHost>(
    members.map((member) => [member.host, { ...member, reason: member.reason?.slice(0, MAX_REASON_LENGTH) ?? null }]),
  );
  const waves = begun.map((wave) => wave.flatMap((host) => left.get(host) ?? []));
  for (const host of begun.flat()) left.delete(host);
  const rest = [...left.values()];
  const waiting = rest.filter(({ status }) => status === 'waiting');
  while (waiting.length > 0) waves.push(waiting.splice(0, waveSizeOf(rollout, policy, waves.length > 0)));
  const late = rest.filter(({ status }) => status !== 'waiting');
  return { ...summary, waves: [...waves, ...(late.length > 0 ? [late] : [])].map((hosts) => ({ hosts })) };
}

export function describePolicy(name: string, state: PolicyState): PolicyView {
  if (state.rollout === null) throw unknownPolicy(name);
  const { revision } = state.rollout;
  const { policy = null, source = null } = revisionOf(state, revision) ?? {};
  const revisions = state.revisions
    .slice(-REVISIONS_SHOWN)
    .map(({ revision, createdAt, author, parent }) => ({ revision, createdAt, author, parent }))
    .reverse();
  return { name, revision, policy, source, revisions, rollout: describeRollout(state.rollout, policy) };
}

export function describePolicyHost(
  host: Selectable,
  record: HostPolicyRecord,
  policies: ReadonlyMap<string, PolicyState>,
): Omit<PolicyHost, 'online'> {
  const pending: string[] = [];
  const refused: PolicyHost['refused'] = [];
  for (const [name, state] of policies) {
    const debt = debtOf(name, state, host, record);
    if (debt?.refusal) refused.push({ name, reason: debt.refusal });
    else if (debt && state.rollout?.status !== 'halted') pending.push(name);
  }
  return { host: host.name, ...record.status, pending, refused };
}
