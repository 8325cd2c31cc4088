import type { ProfileEvent } from '#libs/contracts';
import {
  type ProfileRecord,
  profileDecider,
  type RolloutCommand,
  type RolloutState,
  rolloutDecider,
  type SoakCommand,
  type SoakState,
  soakDecider,
} from '#libs/tuning';
import type { Stream } from '../log/streams.ts';

export const PROFILES: Stream<ProfileRecord, ProfileEvent, 'profile'> = { kind: 'profile', decider: profileDecider };
export const ROLLOUTS: Stream<RolloutState, RolloutCommand, 'rollout'> = { kind: 'rollout', decider: rolloutDecider };
export const SOAKS: Stream<SoakState, SoakCommand, 'soak'> = { kind: 'soak', decider: soakDecider };
