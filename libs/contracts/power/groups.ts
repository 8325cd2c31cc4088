import { CSTATES } from './cstates.ts';
import { POWER, THERMAL } from './draw.ts';
import { ASPM, HOTPLUG, PMQOS } from './platform.ts';
import type { Property, PropertyGroup } from './property.ts';
import { PSTATES } from './pstates.ts';
import { UNCORE } from './uncore.ts';

/** The one table of power properties. Options, API schemas and the reference page are all made from it. */
export const POWER_GROUPS = {
  pstates: { summary: 'CPU frequency, turbo, governors and energy hints', properties: PSTATES },
  cstates: { summary: 'idle states and their limits', properties: CSTATES },
  uncore: { summary: "the frequency of Intel's caches, mesh and I/O dies", properties: UNCORE },
  'cpu-hotplug': { summary: 'which CPUs are online', properties: HOTPLUG },
  pmqos: { summary: 'limits on how long CPUs take to wake', properties: PMQOS },
  aspm: { summary: 'power saving on PCIe links', properties: ASPM },
  power: { summary: 'what CPUs and GPUs draw, and their power limits', properties: POWER },
  thermal: { summary: 'temperatures and trip points', properties: THERMAL },
} as const satisfies Record<string, PropertyGroup>;

export type GroupName = keyof typeof POWER_GROUPS;
export const GROUP_NAMES = Object.keys(POWER_GROUPS) as GroupName[];

export interface NamedProperty extends Property {
  /** Such as `pstates.max_freq`. */
  readonly id: string;
  readonly group: GroupName;
  readonly name: string;
}

export const POWER_PROPERTIES: readonly NamedProperty[] = GROUP_NAMES.flatMap((group) =>
  Object.entries<Property>(POWER_GROUPS[group].properties).map(([name, row]) => ({
    ...row,
    id: `${group}.${name}`,
    group,
    name,
  })),
);

export function propertiesOf(group: GroupName): NamedProperty[] {
  return POWER_PROPERTIES.filter((property) => property.group === group);
}

/** For an id that a schema or the table has vouched for. */
export function propertyById(id: string): NamedProperty {
  const found = POWER_PROPERTIES.find((property) => property.id === id);
  if (!found) throw new Error(`The table has no property ${id}.`);
  return found;
}
