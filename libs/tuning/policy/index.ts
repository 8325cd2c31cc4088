export type { HostProgress } from './advance.ts';
export { describePolicy, describePolicyHost } from './describe.ts';
export { type HostPolicyRecord, hostPolicyDecider } from './host-policy.decider.ts';
export { covers, openSchedules, type Wanted, type WantedSetting, wantedOf } from './layers.ts';
export { type Debt, debtOf, hostPolicyOf, mayHold, rulesFor, unmatchedTerms } from './offers.ts';
export { type PolicyCommand, type PolicyState, policyDecider, revisionOf, rollbackTarget } from './policy.decider.ts';
export { policyFileSchema } from './policy-file.ts';
