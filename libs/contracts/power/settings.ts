import * as z from 'zod';
import { parseCpuList, parseCpuRanges } from '../cpu-list.ts';
import { messageOf } from '../errors.ts';
import { fields, integerBetween, numberBetween } from '../validation.ts';
import { POWER_PROPERTIES } from './groups.ts';
import { Mechanism } from './property.ts';
import { parseValue } from './values.ts';

function isNumberList(text: string): boolean {
  try {
    return text === 'all' || parseCpuRanges(text).length > 0;
  } catch {
    return false;
  }
}

const LIST_HELP = 'must be a list such as 0-3,8, or all';
const Id = integerBetween(0, 8191);
export const NumberList = z.union(
  [z.string().max(65_536).refine(isNumberList, { error: LIST_HELP }), Id, z.array(Id).min(1).max(8192)],
  { error: LIST_HELP },
);
export type NumberList = z.infer<typeof NumberList>;

export function numbersIn(list: NumberList): number[] | 'all' {
  return list === 'all' ? list : parseCpuList(String(list));
}

export const PciAddress = z.string().regex(/^[\da-f]{4,8}:[\da-f]{2}:[\da-f]{2}\.[0-7]$/, {
  error: 'must be a PCI address such as 0000:00:02.0',
});

const list = (help: string): z.ZodOptional<typeof NumberList> => NumberList.optional().describe(help);

export const CPU_TARGET_FIELDS = {
  cpus: list('logical CPUs'),
  cores: list('cores, by their ids within a package'),
  modules: list('groups of cores that share an L2 cache'),
  dies: list('dies, by their ids within a package'),
  nodes: list('NUMA nodes'),
  packages: list('packages; beside cores or dies, it says whose they are'),
  coreSiblings: list('keep only these threads of each core, counted from 0'),
  moduleSiblings: list('keep only these CPUs of each module, counted from 0'),
};

const names = (help: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string().min(1).max(64)).min(1).max(64).optional().describe(help);

export const PART_TARGET_FIELDS = {
  zones: names('RAPL or thermal zones, such as package-0, dram or acpitz'),
  meters: names('ACPI power meters, such as "CPU Power Socket 0", or cpu for that of every socket'),
  gpus: names('GPUs, by index or address'),
};

/** The part of a host that is meant. With nothing named, it is all of it. */
export const PowerTarget = fields({
  ...CPU_TARGET_FIELDS,
  ...PART_TARGET_FIELDS,
  cstates: z
    .array(z.string().regex(/^[\w .+-]{1,32}$/, { error: 'must be the name of an idle state, such as C6, or all' }))
    .min(1)
    .max(32)
    .optional()
    .describe('idle states by name, or all'),
  device: PciAddress.optional().describe('a PCI device'),
});
export type PowerTarget = z.infer<typeof PowerTarget>;

export const Mechanisms = z.array(Mechanism).min(1).max(8).optional().describe('try only these, in this order');

export const DramConfig = z.enum(['128GB-4266', '128GB-3200', '512GB-3200']);
export type DramConfig = z.infer<typeof DramConfig>;

/** What a reading of power needs beside the host. */
export const Measuring = fields({
  windowSeconds: numberBetween(0.1, 5).default(1).describe('how long RAPL power is measured for'),
  dramBandwidth: numberBetween(0, 1000).optional().describe("for the DRAM estimate: a socket's traffic in GB/s"),
  dramConfig: DramConfig.optional().describe("for the DRAM estimate: a socket's memory size and MHz"),
});
export type Measuring = z.infer<typeof Measuring>;

const WRITABLE = new Map(POWER_PROPERTIES.filter(({ writable }) => writable).map((row) => [row.id, row]));

/** A value as it was found, in the form of a setting. The kernel may hold one that no user may ask for. */
export const SavedSetting = fields({
  property: z.enum([...WRITABLE.keys()]),
  value: z.union([z.string().max(64), z.number(), z.boolean()]).describe('as on the command line: 2.4GHz, max, on'),
  target: PowerTarget.optional(),
  mechanisms: Mechanisms,
});
export type SavedSetting = z.infer<typeof SavedSetting>;

/** One property's wanted value. Where two settings overlap, the later one counts. */
export const Setting = SavedSetting.check(({ value: { property, value }, issues }) => {
  const row = WRITABLE.get(property);
  try {
    if (row) parseValue(row, value, '');
  } catch (error) {
    const message = messageOf(error)
      .replace(/ \(got .*/s, '')
      .trim();
    issues.push({ code: 'custom', path: ['value'], input: value, message });
  }
});
export type Setting = z.infer<typeof Setting>;

/** A writable TPMI register as it was found. Its value is hexadecimal text. */
const SavedRegister = z.object({
  feature: z.string(),
  register: z.string(),
  addr: z.string(),
  instance: z.int(),
  cluster: z.int(),
  value: z.string().regex(/^0x[\da-f]+$/i),
});

/** What takes back a power change, however far it had come. */
export const PowerUndo = z.object({
  settings: z.array(SavedSetting).optional(),
  registers: z.array(SavedRegister).optional(),
});
export type PowerUndo = z.infer<typeof PowerUndo>;

/** Where a value holds. `dies` is by package, and `name` is that of an idle state, a device, a zone, a meter or a GPU. */
export const Place = z.object({
  name: z.string().optional(),
  cpus: z.string().optional(),
  dies: z.record(z.string(), z.array(z.int())).optional(),
});
export type Place = z.infer<typeof Place>;

export const Reading = z.object({
  value: z.union([z.string(), z.number(), z.array(z.string()), z.array(z.number())]),
  ...Place.shape,
});
export type Reading = z.infer<typeof Reading>;

/** What a setting came to. It is in force already wherever `previous` has the same value. */
export const SettingChange = z.object({
  property: z.string(),
  /** Null in a dry run for what cannot be checked until an earlier part is done, such as a new governor's tunables. */
  mechanism: Mechanism.nullable(),
  value: z.union([z.string(), z.number()]),
  ...Place.shape,
  previous: z.array(Reading),
  differs: z.boolean(),
});
export type SettingChange = z.infer<typeof SettingChange>;

/** Enough of a host's layout to say "all CPUs" or "package 1" of a place. */
export const Extent = z.object({
  cpus: z.string(),
  /** Such as `package 0` or `E-cores`, with their CPUs. */
  parts: z.record(z.string(), z.string()),
  dies: Place.shape.dies,
});
export type Extent = z.infer<typeof Extent>;
