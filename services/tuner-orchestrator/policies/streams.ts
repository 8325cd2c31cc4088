import type { HostPolicyEvent } from '#libs/contracts';
import type { EventLog, StreamStates } from '#libs/event-log';
import {
  type HostPolicyRecord,
  type HostState,
  hostPolicyDecider,
  naturalOrder,
  type PolicyCommand,
  type PolicyState,
  policyDecider,
  type Selectable,
} from '#libs/tuning';
import { HOSTS, type Stream } from '../log/streams.ts';

export const POLICIES: Stream<PolicyState, PolicyCommand, 'policy'> = { kind: 'policy', decider: policyDecider };
export const HOST_POLICIES: Stream<HostPolicyRecord, HostPolicyEvent, 'host-policy'> = {
  kind: 'host-policy',
  decider: hostPolicyDecider,
};

export interface FleetHost extends Selectable, Pick<HostState, 'job' | 'quarantine'> {
  readonly record: HostPolicyRecord;
}

export async function loadHost(states: StreamStates, name: string): Promise<FleetHost> {
  const { description, job, quarantine } = (await states.load(HOSTS, name)).state;
  const record = (await states.load(HOST_POLICIES, name)).state;
  return { name, labels: description?.labels ?? {}, job, quarantine, record };
}

export async function loadFleet(log: EventLog, states: StreamStates): Promise<FleetHost[]> {
  const hosts: FleetHost[] = [];
  for (const name of (await log.streamIds('host')).sort(naturalOrder)) hosts.push(await loadHost(states, name));
  return hosts;
}
