import * as z from 'zod';
import { Extent, Setting, SettingChange } from './power/settings.ts';
import { integerBetween } from './validation.ts';

export const PolicyName = z.string().regex(/^[A-Za-z\d][\w-]{0,62}$/, {
  error: 'must be up to 63 letters, digits, dashes and underscores',
});

/** A host that cannot take an `optional` setting goes without it. Any other is a failure there. */
export const DeclaredSetting = z.object({ setting: Setting, optional: z.boolean() });
export type DeclaredSetting = z.infer<typeof DeclaredSetting>;

/** It is open from each time that matches `from` to the next that matches `until`. Both are cron patterns. */
export const Schedule = z.object({
  name: PolicyName,
  from: z.string().max(128),
  until: z.string().max(128),
  timezone: z.string().max(64),
  settings: z.array(DeclaredSetting),
});
export type Schedule = z.infer<typeof Schedule>;

const declared = { settings: z.array(DeclaredSetting), schedules: z.array(Schedule) };

/** With all that it inherits. */
export const PolicyRule = z.object({ name: PolicyName, hosts: z.array(z.string()), ...declared });
export type PolicyRule = z.infer<typeof PolicyRule>;

export const DriftMode = z.enum(['report', 'mend']);
export const PolicyPriority = integerBetween(-1000, 1000);
export const DriftCheckSeconds = integerBetween(1, 86_400);

const conduct = { name: PolicyName, priority: PolicyPriority, drift: DriftMode, checkSeconds: DriftCheckSeconds };

/** A policy file with its inheritance worked out. */
export const Policy = z.object({
  ...conduct,
  description: z.string().nullable(),
  /** A null `waveSize` is a quarter of the hosts. `waveSeconds` is the least time between two waves' starts. */
  rollout: z.object({ canaries: z.int(), waveSize: z.int().nullable(), waveSeconds: z.int() }),
  rules: z.array(PolicyRule),
});
export type Policy = z.infer<typeof Policy>;

/** Which part of which revision a host has. Each rollout makes a new stamp, so that it reaches every host. */
export const PolicyStamp = z.object({
  name: PolicyName,
  revision: z.int(),
  rollout: z.int(),
  rules: z.array(PolicyName),
});
export type PolicyStamp = z.infer<typeof PolicyStamp>;

/** One host's part of a policy: all that its agent needs to keep it with no controller. */
export const HostPolicy = z.object({ ...PolicyStamp.shape, ...conduct, ...declared });
export type HostPolicy = z.infer<typeof HostPolicy>;

/** A declared setting that is not in force. `skipped` is an optional one, and `overridden` lost to another policy. */
export const SettingNote = z.object({
  kind: z.enum(['skipped', 'refused', 'overridden']),
  policy: z.string(),
  property: z.string(),
  reason: z.string(),
});
export type SettingNote = z.infer<typeof SettingNote>;

/** Worded for people. `where` is such as `CPUs 0-3`, and empty for a setting of the whole host. */
export const Drift = z.object({
  policy: z.string(),
  property: z.string(),
  where: z.string(),
  wanted: z.string(),
  found: z.string(),
});
export type Drift = z.infer<typeof Drift>;

export function describeDrift({ property, where, wanted, found }: Drift): string {
  return `${property} is ${found}${where === '' ? '' : ` on ${where}`}, not ${wanted}`;
}

/**
 * `waiting` is a host that is being tuned, and `failed` one that lacks a setting that is not optional. `withdrawn` is
 * one that kept crashing under a policy, which its agent holds but no longer applies.
 */
export const HostPolicyState = z.enum(['none', 'applied', 'drifted', 'waiting', 'failed', 'withdrawn']);
export type HostPolicyState = z.infer<typeof HostPolicyState>;

/** What an agent says of its host's policies. */
export const HostPolicyStatus = z.object({
  state: HostPolicyState,
  reason: z.string().nullable(),
  policies: z.array(PolicyStamp),
  /** Those that are open, as `policy/schedule`. */
  schedules: z.array(z.string()),
  drift: z.array(Drift),
  notes: z.array(SettingNote),
});
export type HostPolicyStatus = z.infer<typeof HostPolicyStatus>;

export const NO_POLICIES: HostPolicyStatus = {
  state: 'none',
  reason: null,
  policies: [],
  schedules: [],
  drift: [],
  notes: [],
};

const status = HostPolicyStatus;

/** What an agent did or saw, with how things stood afterwards. Each is an event on its host's `host-policy` stream. */
export const PolicyStep = z.discriminatedUnion('type', [
  /** A null `revision` is a policy that was taken off the host. */
  z.object({ type: z.literal('PolicyTaken'), name: PolicyName, revision: z.int().nullable(), status }),
  z.object({ type: z.literal('SettingsApplied'), cause: z.enum(['boot', 'schedule', 'retry']), status }),
  z.object({ type: z.literal('SettingsDrifted'), status }),
  z.object({ type: z.literal('SettingsMended'), mended: z.array(Drift), status }),
  z.object({ type: z.literal('PolicyStatusChanged'), status }),
]);
export type PolicyStep = z.infer<typeof PolicyStep>;

export const PolicyNotice = z.object({ id: z.string(), step: PolicyStep });
export type PolicyNotice = z.infer<typeof PolicyNotice>;

/** What taking a policy would do to a host now. `changes` has only what differs. */
export const PolicyDifference = z.object({
  changes: z.array(SettingChange),
  notes: z.array(SettingNote),
  extent: Extent.nullable(),
});
export type PolicyDifference = z.infer<typeof PolicyDifference>;
