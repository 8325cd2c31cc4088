import * as z from 'zod';
import { PlannedHost, PolicyHost, PolicyView } from './api/policy.ts';
import { command, query } from './call.ts';
import { HostName } from './machine.ts';
import { Policy, PolicyName } from './policy.ts';

const name = PolicyName;
const dryRun = z.boolean();

/** The policy as a rollout leaves it at its start, and the rules that select each of that rollout's hosts. */
export const PolicyStart = z.object({
  view: PolicyView,
  hosts: z.array(PlannedHost.pick({ host: true, rules: true })),
  warnings: z.array(z.string()),
});
export type PolicyStart = z.infer<typeof PolicyStart>;

export const POLICY_COMMANDS = {
  apply: command('apply-policy', { policy: Policy, source: z.string(), dryRun }, PolicyStart),
  rollBack: command('roll-back-policy', { name, to: z.int().optional(), dryRun }, PolicyStart),
} as const;

export const POLICY_QUERIES = {
  names: query('policy-names', {}, z.array(name)),
  policy: query('policy', { name: z.string() }, PolicyView),
  hosts: query('policy-hosts', { hosts: z.array(HostName) }, z.array(PolicyHost.omit({ online: true }))),
} as const;
