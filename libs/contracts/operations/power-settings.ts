import * as z from 'zod';
import { Gap } from '../machine.ts';
import { GROUP_NAMES, type GroupName, POWER_GROUPS, propertiesOf } from '../power/groups.ts';
import { Mechanism } from '../power/property.ts';
import {
  Extent,
  Measuring,
  Mechanisms,
  PowerTarget,
  Reading,
  SavedSetting,
  Setting,
  SettingChange,
} from '../power/settings.ts';
import { fields } from '../validation.ts';
import type { Operation } from './operation.ts';

const Die = z.object({
  package: z.int(),
  die: z.int(),
  type: z.string(),
  cpus: z.string(),
  /** Its directory under intel_uncore_frequency. */
  sysfs: z.string().optional(),
  tpmi: z.object({ addr: z.string(), instance: z.int(), cluster: z.int() }).optional(),
});

const IdleState = z.object({
  name: z.string(),
  enabled: z.boolean(),
  latency: z.number().nullable().describe('seconds'),
  residency: z.number().nullable().describe('seconds'),
  desc: z.string().nullable(),
  cpus: z.string(),
});
export type IdleState = z.infer<typeof IdleState>;

/** Since boot, summed over `cpus`. `above` and `below` count stays that were too short and too long for the state. */
const Count = z.number().nullable();
const IdleUsage = z.object({
  name: z.string(),
  cpus: z.string(),
  usage: Count,
  seconds: Count,
  above: Count,
  below: Count,
});
export type IdleUsage = z.infer<typeof IdleUsage>;

const Query = fields({
  properties: z.array(z.string()).optional(),
  target: PowerTarget.default({}),
  mechanisms: Mechanisms,
  usage: z.boolean().default(false).describe('for cstates: count how often each state was entered'),
  measuring: Measuring.optional().describe('for power'),
});
export type PropertyQuery = z.output<typeof Query>;

const Answer = z.object({
  mechanisms: z.record(z.string(), z.record(z.string(), Mechanism)),
  cstate_table: z.array(IdleState).optional(),
  cstate_usage: z.array(IdleUsage).optional(),
  extent: Extent,
  gaps: z.array(Gap),
});
const Readings = z.array(Reading);
type ByGroup = Partial<Record<GroupName, Partial<Record<string, Reading[]>>>>;
/** Under the group's name, each property that the host has, with one entry for each distinct value. */
export type PropertyAnswer = z.infer<typeof Answer> & ByGroup;

interface InfoOperation extends Operation {
  readonly access: 'read';
  readonly input: typeof Query;
  readonly output: z.ZodObject & z.ZodType<PropertyAnswer>;
}

function infoOperation(group: GroupName): InfoOperation {
  const Name = z.enum(propertiesOf(group).map(({ name }) => name));
  return {
    access: 'read',
    summary: `Read ${POWER_GROUPS[group].summary}`,
    route: ['POST', `${group}/info`],
    input: Query.extend({ properties: z.array(Name).max(256).optional() }) as unknown as typeof Query,
    output: Answer.extend({ [group]: z.partialRecord(Name, Readings) }) as unknown as InfoOperation['output'],
  };
}

const INFO_OPERATIONS = Object.fromEntries(GROUP_NAMES.map((group) => [`${group}.info`, infoOperation(group)]));

const CpuLists = z.record(z.string(), z.string());

export const POWER_SETTING_OPERATIONS = {
  ...(INFO_OPERATIONS as Record<`${GroupName}.info`, InfoOperation>),
  'topology.info': {
    access: 'read',
    summary: "Read how hosts' CPUs form cores, modules, dies, nodes and packages",
    route: ['POST', 'topology/info'],
    input: fields({ target: PowerTarget.default({}) }),
    output: z.object({
      topology: z.object({
        cpus: z.array(z.object({ cpu: z.int(), core: z.int(), package: z.int(), node: z.int() })),
        offline: z.array(z.int()),
        dies: z.array(Die),
        modules: CpuLists,
        hybrid: CpuLists.optional(),
      }),
      gaps: z.array(Gap),
    }),
  },
  'settings.set': {
    access: 'change',
    summary: 'Set power properties until the next reboot: all of them, or none',
    route: ['PUT', 'settings'],
    // Taking one CPU offline can take a good part of a second, and a host has hundreds.
    timeLimitSeconds: 300,
    input: fields({ settings: z.array(Setting).min(1).max(4096), dryRun: z.boolean().default(false) }),
    /** A dry run compares. Setting `undo` takes the whole change back. */
    output: z.object({
      changes: z.array(SettingChange),
      undo: z.array(SavedSetting),
      extent: Extent,
      dryRun: z.boolean(),
    }),
  },
} as const satisfies Record<string, Operation>;
