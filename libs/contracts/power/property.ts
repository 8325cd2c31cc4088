import * as z from 'zod';

export const MECHANISM_TITLES = {
  sysfs: 'Linux sysfs file-system',
  cdev: 'Linux character device node',
  msr: 'Model Specific Register (MSR)',
  tpmi: 'Topology Aware Register and PM Capsule Interface (TPMI)',
  'nvidia-smi': "NVIDIA's nvidia-smi program",
  doc: 'Hardware documentation',
  estimate: 'Estimates, which are not measurements',
} as const;
export type Mechanism = keyof typeof MECHANISM_TITLES;
export const Mechanism = z.enum(Object.keys(MECHANISM_TITLES) as Mechanism[]);

/**
 * What has a value of its own. `global` is one value for all CPUs, and `host` one that has nothing to do with CPUs.
 * A `die` need not have CPUs, and a `present CPU` may be offline.
 */
export type Scope =
  'CPU' | 'core' | 'package' | 'global' | 'die' | 'idle state' | 'present CPU' | 'host' | 'device' | PartScope;

/** Things that are chosen by name, with the field of a target that names them. A `socket` is Grace's meter of one. */
export const PART_SCOPES = {
  'RAPL zone': 'zones',
  meter: 'meters',
  socket: 'meters',
  GPU: 'gpus',
  'thermal zone': 'zones',
} as const;
export type PartScope = keyof typeof PART_SCOPES;

export type ValueType =
  'switch' | 'text' | 'integer' | 'hertz' | 'seconds' | 'percent' | 'watts' | 'celsius' | 'text list' | 'hertz list';

/** One change is made in this order, because each stage alters what the next can be set to. */
export const STAGES = ['hotplug', 'driver', 'turbo', 'boost', 'governor', 'rest'] as const;

/** A row of the table. Its key is its name in JSON and, with dashes, its option. */
export interface Property {
  readonly label: string;
  readonly help: string;
  readonly scope: Scope;
  readonly type: ValueType;
  /** Tried in this order. */
  readonly mechanisms: readonly Mechanism[];
  readonly writable?: true;
  /** Words that a number may be replaced with. Each host, CPU or die resolves them for itself. */
  readonly specials?: readonly string[];
  /** The only words that a text may be. Without this the host says which it takes. */
  readonly choices?: readonly string[];
  readonly range?: readonly [min: number, max: number];
  /** The property of this group that it must never exceed. */
  readonly atMost?: string;
  readonly stage?: (typeof STAGES)[number];
  /** Properties of this group that the kernel may change along with it. An undo restores them too. */
  readonly affects?: readonly string[];
  /** Properties that are shown whenever it is asked for. */
  readonly shownWith?: readonly string[];
  /** Read only when it is named: it changes by the moment, or needs a target of its own. */
  readonly onRequest?: true;
}

export type Properties = Readonly<Record<string, Property>>;

export interface PropertyGroup {
  readonly summary: string;
  readonly properties: Properties;
}

export const SYSFS = ['sysfs'] as const;
export const MSR = ['msr'] as const;
