import type { Gap, OperationOutput } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import type { Machine } from '../machine/machine.ts';
import { readMemory } from '../memory/memory.ts';
import { powerTableOf } from '../sensors/power-table.ts';
import { surveySensors } from '../sensors/survey.ts';
import type { SmuAccess } from '../smu/smu.ts';

export type Check = OperationOutput<'doctor.get'>['checks'][number];

const SENSOR_LABELS = {
  temperature: 'CPU temperature',
  frequency: 'Core clocks',
  'core-voltage': 'Core voltage',
  'package-energy': 'Package energy',
  'core-power': 'Power by core',
  'clock-stretch': 'Clock stretch',
  bclk: 'BCLK',
  'preferred-cores': 'Preferred cores',
};

const MEMORY_LABELS = {
  dimms: 'Memory slots',
  spd: 'Module timings and temperatures',
  'memory-clocks': 'FCLK, UCLK and MCLK',
};

/** A check for each label that has no gap, and one for each gap, labelled or not. */
export function checksOf(area: Check['area'], labels: Readonly<Record<string, string>>, gaps: readonly Gap[]): Check[] {
  const features = new Set([...Object.keys(labels), ...gaps.map(({ feature }) => feature)]);
  return [...features].flatMap((feature) => {
    const own = gaps.filter((gap) => gap.feature === feature);
    return (own.length > 0 ? own : [null]).map((gap) => ({ area, feature, label: labels[feature] ?? feature, gap }));
  });
}

export async function checkSensorsAndMemory(host: Host, machine: Machine, smu: SmuAccess): Promise<Check[]> {
  const table = await smu.readPmTable();
  return [
    ...checksOf('sensors', SENSOR_LABELS, await surveySensors(host, machine, powerTableOf(table))),
    ...checksOf('memory', MEMORY_LABELS, (await readMemory(host, table?.clocks ?? null)).gaps),
  ];
}
