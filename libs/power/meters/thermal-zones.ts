import { type Host, listOptional, readOptionalInteger, readOptionalText } from '#libs/hardware';
import { mapBounded } from '../support.ts';
import type { Survey } from '../survey.ts';
import type { Part } from './parts.ts';

const THERMAL = '/sys/class/thermal';

/** Such as `acpitz-0`: many zones have the same type. */
export function thermalZones(survey: Survey): Promise<Part[]> {
  return survey.once('thermal zones', async () => {
    const entries = (await listOptional(survey.host, THERMAL)).filter((entry) => /^thermal_zone\d+$/.test(entry));
    return mapBounded(entries, async (entry) => {
      const directory = `${THERMAL}/${entry}`;
      const type = (await readOptionalText(survey.host, `${directory}/type`)) || 'zone';
      const name = `${type}-${entry.slice('thermal_zone'.length)}`;
      return { title: `thermal zone ${name}`, cpu: 0, name, alias: type, directory };
    });
  });
}

/** The lowest trip point of that type. One that is switched off reads 0, or below absolute zero. */
export async function readTripCelsius(host: Host, directory: string, type: string): Promise<number | null> {
  const trips: number[] = [];
  for (const file of await listOptional(host, directory)) {
    if (!/^trip_point_\d+_type$/.test(file) || (await readOptionalText(host, `${directory}/${file}`)) !== type)
      continue;
    const millidegrees = await readOptionalInteger(host, `${directory}/${file.replace(/type$/, 'temp')}`);
    if (millidegrees !== null && millidegrees > 0) trips.push(millidegrees / 1000);
  }
  return trips.length === 0 ? null : Math.min(...trips);
}
