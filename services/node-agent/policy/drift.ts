import {
  type Drift,
  formatCpuList,
  formatValue,
  type Place,
  parseValue,
  propertyById,
  type SettingChange,
} from '#libs/contracts';
import type { PowerAccess } from '#libs/power';
import { sameData, type WantedSetting } from '#libs/tuning';
import type { PolicyRecord } from './record.ts';
import { sift } from './sift.ts';

/** A status must stay small, whatever has been done to a host of 512 CPUs. */
const MAX_DRIFT = 32;

const counted = (noun: string, list: string): string => `${noun}${/[,-]/.test(list) ? 's' : ''} ${list}`;

function describePlace({ name, cpus, dies }: Place): string {
  if (dies) {
    return Object.entries(dies)
      .map(([id, ids]) => `${counted('die', formatCpuList(ids))} in package ${id}`)
      .join(', ');
  }
  return [name, cpus === undefined ? undefined : counted('CPU', cpus)].filter(Boolean).join(' of ');
}

function driftIn({ property, value, previous }: SettingChange, policy: string): Drift[] {
  const { type, scope } = propertyById(property);
  return previous
    .filter((reading) => reading.value !== value)
    .map((reading) => ({
      policy,
      property,
      where: scope === 'global' ? '' : describePlace(reading),
      wanted: formatValue(type, value),
      found: formatValue(type, reading.value),
    }));
}

/** Where the host differs from these settings. It writes nothing, and needs no lock. */
export async function differences(access: PowerAccess, settings: readonly WantedSetting[]): Promise<Drift[]> {
  const { changes, refused } = await sift(access, settings, true);
  const owners = new Map(settings.map(({ setting, policy }) => [setting.property, policy]));
  const lost = [...refused.keys()].map(({ policy, setting: { property, value } }): Drift => {
    const row = propertyById(property);
    const wanted = formatValue(row.type, parseValue(row, value, property));
    return { policy, property, where: '', wanted, found: 'no longer settable' };
  });
  return [...changes.flatMap((change) => driftIn(change, owners.get(change.property) ?? '')), ...lost];
}

export async function findDrift(access: PowerAccess, { inForce, residue }: PolicyRecord['boot']): Promise<Drift[]> {
  const found = await differences(access, inForce ?? []);
  return found.filter((drift) => !residue.some((known) => sameData(known, drift))).slice(0, MAX_DRIFT);
}
