import {
  type EnergyMeter,
  type Host,
  listOptional,
  readOptionalInteger,
  readOptionalText,
  WrappingEnergyMeter,
} from '#libs/hardware';
import type { Survey } from '../survey.ts';
import type { Part } from './parts.ts';

const POWERCAP = '/sys/class/powercap';
/** On AMD too. `intel-rapl-mmio` repeats a package. */
const ZONE = /^(intel-rapl:\d+)(:\d+)?$/;
const MAX_CONSTRAINTS = 4;

export const isPackageZone = ({ name }: { readonly name?: string }): boolean => /^package-[^/]+$/.test(name ?? '');

/** Such as `package-0` and `package-0/dram`. A zone's number says nothing about what it is. */
export function raplZones(survey: Survey): Promise<Part[]> {
  const { host } = survey;
  return survey.once('RAPL zones', async () => {
    const zones: Part[] = [];
    for (const entry of (await listOptional(host, POWERCAP)).sort()) {
      const [, top, child] = ZONE.exec(entry) ?? [];
      const own = top && (await readOptionalText(host, `${POWERCAP}/${entry}/name`));
      if (!own) continue;
      const name = child ? `${(await readOptionalText(host, `${POWERCAP}/${top}/name`)) ?? top}/${own}` : own;
      const [, id] = /^package-(\d+)/.exec(name) ?? [];
      const place = { directory: `${POWERCAP}/${entry}`, package: id === undefined ? undefined : Number(id) };
      zones.push({ title: `RAPL zone ${name}`, cpu: 0, name, alias: own, ...place });
    }
    return zones;
  });
}

/** The start of the names of that constraint's files. Null if the zone has none. */
export function constraintOf(survey: Survey, directory: string, wanted: string): Promise<string | null> {
  return survey.once(`${wanted} of ${directory}`, async () => {
    for (let index = 0; index < MAX_CONSTRAINTS; index++) {
      const prefix = `${directory}/constraint_${index}`;
      if ((await readOptionalText(survey.host, `${prefix}_name`)) === wanted) return prefix;
    }
    return null;
  });
}

/** It has its first sample. Null where the counter cannot be read, which only root may. */
export async function startZoneMeter(host: Host, { directory }: Part): Promise<EnergyMeter | null> {
  const joulesIn = async (name: string): Promise<number | null> => {
    const microjoules = await readOptionalInteger(host, `${directory}/${name}`);
    return microjoules === null ? null : microjoules / 1e6;
  };
  const rangeJoules = await joulesIn('max_energy_range_uj');
  if (rangeJoules === null || (await joulesIn('energy_uj')) === null) return null;
  const meter = new WrappingEnergyMeter(host.clock, [{ rangeJoules, readJoules: () => joulesIn('energy_uj') }]);
  await meter.sample();
  return meter;
}
