import { type HostPolicyEvent, type HostPolicyStatus, NO_POLICIES, type PolicyOffer } from '#libs/contracts';
import type { Decider } from '../decider.ts';
import { sameData } from '../same-data.ts';

export interface HostPolicyRecord {
  /** As its agent last said. */
  readonly status: HostPolicyStatus;
  /** The latest offer of each policy, with the change that carried it and, if the host refused it, why. */
  readonly offers: readonly { offer: PolicyOffer; changeId: string; refusal: string | null }[];
}

/** The controller and the agent state facts here. All there is to decide is whether one is news. */
function decide(fact: HostPolicyEvent, { status, offers }: HostPolicyRecord): HostPolicyEvent[] {
  if (fact.type === 'PolicyStatusChanged' && sameData(fact.status, status)) return [];
  if (fact.type !== 'PolicyRefused') return [fact];
  return offers.some(({ offer, refusal }) => refusal === null && sameData(offer, fact.offer)) ? [fact] : [];
}

function evolve(record: HostPolicyRecord, event: HostPolicyEvent): HostPolicyRecord {
  if (event.type === 'PolicySent') {
    const { offer, changeId } = event;
    const others = record.offers.filter((sent) => sent.offer.name !== offer.name);
    return { ...record, offers: [...others, { offer, changeId, refusal: null }] };
  }
  if (event.type !== 'PolicyRefused') return { ...record, status: event.status };
  const offers = record.offers.map((sent) =>
    sent.offer.name === event.offer.name ? { ...sent, refusal: event.reason } : sent,
  );
  return { ...record, offers };
}

export const hostPolicyDecider: Decider<HostPolicyRecord, HostPolicyEvent, HostPolicyEvent> = {
  initialState: () => ({ status: NO_POLICIES, offers: [] }),
  decide,
  evolve,
};
