export {
  describeRollout,
  hostsToRollBack,
  hostsToSoak,
  type RolloutCommand,
  type RolloutState,
  rolloutDecider,
  rolloutStatus,
} from './rollout.decider.ts';
export { type SoakCommand, type SoakState, soakDecider, soakStanding } from './soak.decider.ts';
export { planSoak } from './soak-plan.ts';
