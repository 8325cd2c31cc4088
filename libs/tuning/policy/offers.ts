import type { HostPolicy, Policy, PolicyOffer, PolicyRule, PolicyStamp } from '#libs/contracts';
import { type Selectable, termMatchers } from '../host/selector.ts';
import { sameData } from '../same-data.ts';
import type { HostPolicyRecord } from './host-policy.decider.ts';
import { combine } from './layers.ts';
import { type PolicyState, revisionOf } from './policy.decider.ts';

/** Every host is matched against every rule again and again, and a revision never changes. */
const compiled = new WeakMap<PolicyRule, ReturnType<typeof termMatchers>>();

function termsOf(rule: PolicyRule): ReturnType<typeof termMatchers> {
  const terms = compiled.get(rule) ?? termMatchers(rule.hosts);
  compiled.set(rule, terms);
  return terms;
}

/** The names of the rules that select a host, in the file's order. */
export function rulesFor(policy: Policy | null, host: Selectable): string[] {
  const selecting = policy?.rules.filter((rule) => termsOf(rule).some(([, matches]) => matches(host)));
  return selecting?.map(({ name }) => name) ?? [];
}

/** Not an error, since a policy also speaks of hosts that are yet to join. But it may be a typing mistake. */
export function unmatchedTerms(policy: Policy | null, hosts: readonly Selectable[]): string[] {
  return (policy?.rules ?? []).flatMap((rule) =>
    termsOf(rule)
      .filter(([, matches]) => !hosts.some(matches))
      .map(([term]) => `In the rule ${rule.name}, "${term}" matches no host.`),
  );
}

export function hostPolicyOf({ rules, priority, drift, checkSeconds }: Policy, stamp: PolicyStamp): HostPolicy {
  return {
    ...stamp,
    priority,
    drift,
    checkSeconds,
    ...combine(rules.filter(({ name }) => stamp.rules.includes(name))),
  };
}

/** What a policy's latest rollout means for one host that is not as it should be. */
export interface Debt {
  readonly offer: PolicyOffer;
  /** Its wave has begun, or the rollout is complete. Until then the host keeps what it has. */
  readonly isDue: boolean;
  /** The change that has carried this same offer, if one has. */
  readonly changeId: string | null;
  readonly refusal: string | null;
}

/** From labels as they are now, so that a host that joins, or is relabelled, is seen to like any other. */
export function debtOf(name: string, state: PolicyState, host: Selectable, record: HostPolicyRecord): Debt | null {
  if (state.rollout === null) return null;
  const { number: rollout, revision, status, members } = state.rollout;
  const rules = rulesFor(revisionOf(state, revision)?.policy ?? null, host);
  const stamp = revision === null || rules.length === 0 ? null : { name, revision, rollout, rules };
  if (sameData(stamp, record.status.policies.find((held) => held.name === name) ?? null)) return null;
  const offer = { name, rollout, stamp };
  const sent = record.offers.find((earlier) => sameData(earlier.offer, offer));
  const standing = members.find((member) => member.host === host.name)?.status;
  const isDue = status === 'completed' || standing === 'applied' || standing === 'applying';
  return { offer, isDue, changeId: sent?.changeId ?? null, refusal: sent?.refusal ?? null };
}

/** Also a host that was offered it and has not answered yet. */
export function mayHold({ status, offers }: HostPolicyRecord, name: string): boolean {
  const isOffered = offers.some(
    ({ offer, refusal }) => offer.name === name && offer.stamp !== null && refusal === null,
  );
  return isOffered || status.policies.some((held) => held.name === name);
}
