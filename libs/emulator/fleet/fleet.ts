import * as z from 'zod';
import {
  AgentLimits,
  BackendName,
  EmulatedBios,
  type FieldPath,
  fields,
  HostName,
  integerBetween,
  Labels,
  numberBetween,
  Offset,
  Offsets,
  parseInput,
} from '#libs/contracts';
import { readConfigFile } from '#libs/user-files';
import { createRandom } from '../random.ts';
import type { Chip } from '../silicon/chip.ts';
import { drawLimitsSilicon, GivenSilicon } from '../silicon/limits.ts';
import type { Silicon } from '../silicon/models.ts';
import { drawRailSilicon } from '../silicon/rail.ts';
import { coresOf, cpuModels, findCpuModel } from './cpu-models.ts';
import { Faults } from './faults.ts';

export interface HostSpec extends Chip<Silicon> {
  readonly name: string;
  readonly labels: Labels;
  readonly bios: string;
  /** Made from the fleet's seed and the name, so a host keeps its luck when others come or go. */
  readonly seed: number;
  readonly tools: readonly BackendName[];
  readonly faults: Faults;
  readonly watchdog: boolean | 'nowayout';
  readonly bmc: boolean;
  /** `limits` of its agent's config. */
  readonly agentLimits?: Readonly<Record<string, unknown>>;
}

export interface Fleet {
  readonly seed: number;
  readonly hosts: readonly HostSpec[];
}

const MAX_HOSTS = 10_000;

const Cpu = z.string().transform((name, context) => {
  const model = findCpuModel(name);
  if (model) return model;
  const names = cpuModels().map((known) => known.name);
  context.issues.push({ code: 'custom', input: name, message: `must be one of ${names.join(', ')}` });
  return z.NEVER;
});

const SiliconModel = z.enum(['limits', 'rail']);

const HostEntry = fields({
  name: HostName,
  count: integerBetween(1, MAX_HOSTS).optional(),
  cpu: Cpu,
  bios: EmulatedBios.default('1.00'),
  labels: Labels.default({}),
  baseline: z.union([Offset, Offsets], { error: 'must be an offset, or core ids with an offset each' }).default(0),
  tools: z.array(BackendName).default([...BackendName.options]),
  faults: Faults.prefault({}),
  watchdog: z.literal([true, false, 'nowayout']).default(true),
  bmc: z.boolean().default(false),
  limits: AgentLimits.optional(),
  freezeShare: numberBetween(0, 1).optional(),
  siliconModel: SiliconModel.optional(),
  silicon: GivenSilicon.default({}),
});
type HostEntry = z.infer<typeof HostEntry>;

const FleetEntries = fields({
  version: z.literal(1, { error: 'must be 1, the only version that this corefleet reads' }).optional(),
  seed: integerBetween(0, Number.MAX_SAFE_INTEGER).default(1),
  freezeShare: numberBetween(0, 1).default(0),
  siliconModel: SiliconModel.default('limits'),
  hosts: z.array(HostEntry).min(1, { error: 'must list at least one host' }),
});

type Mistake = [path: FieldPath, message: string];

const FleetFile = FleetEntries.transform((file, context): Fleet => {
  const mistakes = [
    ...nameMistakes(file.hosts),
    ...file.hosts.flatMap((entry, index) => [
      ...chipMistakes(entry, ['hosts', index]),
      ...((entry.siliconModel ?? file.siliconModel) === 'rail' ? railMistakes(entry, ['hosts', index]) : []),
    ]),
  ];
  for (const [path, message] of mistakes)
    context.issues.push({ code: 'custom', input: file, path: [...path], message });
  if (mistakes.length > 0) return z.NEVER;
  return {
    seed: file.seed,
    hosts: file.hosts.flatMap((entry) => namesOf(entry).map((name) => specOf(name, entry, file))),
  };
});

export function readFleetFile(path: string): Promise<Fleet> {
  return readConfigFile(path, FleetFile);
}

export function parseFleet(data: unknown): Fleet {
  return parseInput(FleetFile, data);
}

function namesOf({ name, count }: HostEntry): string[] {
  if (count === undefined) return [name];
  return Array.from({ length: count }, (_, index) => name + String(index + 1).padStart(2, '0'));
}

function* nameMistakes(entries: readonly HostEntry[]): Generator<Mistake> {
  const total = entries.reduce((sum, entry) => sum + (entry.count ?? 1), 0);
  if (total > MAX_HOSTS) return yield [['hosts'], `must come to at most ${MAX_HOSTS} hosts, not ${total}`];
  // Host names ignore case, and so do some of the file systems that hold a state file for each.
  const firstUse = new Map<string, number>();
  for (const [index, entry] of entries.entries()) {
    const path = ['hosts', index, 'name'];
    const names = namesOf(entry);
    const taken = names.find((name) => firstUse.has(name.toLowerCase()));
    if (taken) yield [path, `must be unique, but hosts[${firstUse.get(taken.toLowerCase())}] also gives ${taken}`];
    if (!HostName.safeParse(names.at(-1)).success) yield [path, 'must be at most 128 characters with its number'];
    for (const name of names) firstUse.set(name.toLowerCase(), index);
  }
}

function* chipMistakes({ cpu, silicon, baseline, faults }: HostEntry, host: FieldPath): Generator<Mistake> {
  const ids = coresOf(cpu).map(({ core }) => String(core));
  const lists = [
    ['cores', 'core', ids.length],
    ['dieLimits', 'die', cpu.dies.length],
  ] as const;
  for (const [field, part, wanted] of lists) {
    const given = silicon[field]?.length ?? wanted;
    if (given === wanted) continue;
    yield [[...host, 'silicon', field], `must have one entry a ${part}: ${wanted} for a ${cpu.name}, not ${given}`];
  }
  for (const [index, core] of (faults.swappedCores ?? []).entries()) {
    if (ids.includes(String(core))) continue;
    yield [[...host, 'faults', 'swappedCores', index], `is not a core of a ${cpu.name}; use ${ids.join(', ')}`];
  }
  const { min, max } = cpu.offsetRange;
  const offsets: [string | null, number][] =
    typeof baseline === 'number' ? [[null, baseline]] : Object.entries(baseline);
  for (const [core, offset] of offsets) {
    const path = [...host, 'baseline', ...(core === null ? [] : [core])];
    if (core !== null && !ids.includes(core)) yield [path, `is not a core of a ${cpu.name}; use ${ids.join(', ')}`];
    if (offset < min || offset > max) yield [path, `must be from ${min} to ${max} on a ${cpu.name} (got ${offset})`];
  }
}

function railMistakes({ silicon }: HostEntry, host: FieldPath): Mistake[] {
  return Object.keys(silicon)
    .filter((field) => field !== 'freezeShare')
    .map((field) => [
      [...host, 'silicon', field],
      'is not for a rail chip. Leave it out, or give this host siliconModel: limits',
    ]);
}

function specOf(name: string, entry: HostEntry, fleet: z.infer<typeof FleetEntries>): HostSpec {
  const { cpu: model, labels, bios, baseline, tools, faults, watchdog, bmc } = entry;
  const seed = createRandom(fleet.seed, name).integer(0, 2 ** 32 - 1);
  const given = { freezeShare: entry.freezeShare ?? fleet.freezeShare, ...entry.silicon };
  const random = createRandom(seed, 'silicon');
  const isRail = (entry.siliconModel ?? fleet.siliconModel) === 'rail';
  const biosOffset = (core: number): number => (typeof baseline === 'number' ? baseline : (baseline[core] ?? 0));
  return {
    name,
    labels,
    bios,
    model,
    seed,
    tools,
    faults,
    watchdog,
    bmc,
    agentLimits: entry.limits,
    silicon: isRail ? drawRailSilicon(model, given.freezeShare, random) : drawLimitsSilicon(model, given, random),
    baseline: Object.fromEntries(coresOf(model).map(({ core }) => [core, biosOffset(core)])),
  };
}
