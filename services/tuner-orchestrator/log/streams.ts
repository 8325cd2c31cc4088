import type { EventOf, StreamKind } from '#libs/contracts';
import type { StreamType } from '#libs/event-log';
import {
  type CampaignCommand,
  type CampaignState,
  type ChangeCommand,
  type ChangeState,
  campaignDecider,
  changeDecider,
  type Decider,
  type HostCommand,
  type HostState,
  hostDecider,
  hostOfJob,
  type RackCommand,
  type RackState,
  rackDecider,
  type SessionCommand,
  type SessionState,
  type StressRunCommand,
  type StressRunState,
  sessionDecider,
  stressRunDecider,
} from '#libs/tuning';

export interface Stream<State, Command, Kind extends StreamKind = StreamKind> extends StreamType<State, Kind> {
  readonly decider: Decider<State, Command, EventOf<Kind>>;
}

export const HOSTS: Stream<HostState, HostCommand, 'host'> = { kind: 'host', decider: hostDecider };
export const CAMPAIGNS: Stream<CampaignState, CampaignCommand, 'campaign'> = {
  kind: 'campaign',
  decider: campaignDecider,
};
export const RACKS: Stream<RackState, RackCommand, 'rack'> = { kind: 'rack', decider: rackDecider };
export const SESSIONS: Stream<SessionState, SessionCommand, 'session'> = {
  kind: 'session',
  decider: sessionDecider,
  hostOf: hostOfJob,
};
export const STRESS_RUNS: Stream<StressRunState, StressRunCommand, 'stress'> = {
  kind: 'stress',
  decider: stressRunDecider,
  hostOf: hostOfJob,
};
export const CHANGES: Stream<ChangeState, ChangeCommand, 'change'> = { kind: 'change', decider: changeDecider };
