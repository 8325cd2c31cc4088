import * as z from 'zod';
import { HostPolicy, HostPolicyStatus, PolicyDifference, PolicyName } from '../policy.ts';
import { fields } from '../validation.ts';
import type { Operation } from './operation.ts';

/** They have no routes: a policy reaches a host only through a rollout. */
export const POLICY_OPERATIONS = {
  'policy.set': {
    access: 'change',
    summary: "Take a policy, or with null give one up, beside the host's others",
    route: null,
    input: fields({ name: PolicyName, policy: HostPolicy.nullable(), dryRun: z.boolean().default(false) }),
    output: PolicyDifference,
  },
  'policy.resume': {
    access: 'change',
    summary: 'Tell an agent that missed the end of a run that its policies need wait no longer',
    route: null,
    input: fields({}),
    output: z.object({}),
  },
  'policy.check': {
    access: 'read',
    summary: 'Compare the host with its policies',
    route: null,
    input: fields({}),
    output: HostPolicyStatus,
  },
} as const satisfies Record<string, Operation>;
