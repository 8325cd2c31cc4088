import { type Host, listOptional, readOptionalText } from '#libs/hardware';
import type { Unit } from '../scopes.ts';
import type { Survey } from '../survey.ts';
import type { Part } from './parts.ts';

const HWMON = '/sys/class/hwmon';
const GRACE_LABEL = /^(Module|Grace|CPU|SysIO) Power Socket (\d+)$/;

/** Null for a meter that is not Grace's. */
export const railOf = ({ name = '' }: Unit): string | null => GRACE_LABEL.exec(name)?.[1] ?? null;

/** Kernels before 6.15 keep a meter's files under `device`. */
async function findMeters(host: Host): Promise<Part[]> {
  const meters: Part[] = [];
  for (const entry of await listOptional(host, HWMON)) {
    for (const directory of [`${HWMON}/${entry}`, `${HWMON}/${entry}/device`]) {
      const label = await readOptionalText(host, `${directory}/power1_oem_info`);
      if (label === null) continue;
      const isUsable = label !== '' && !meters.some((known) => known.name === label);
      const name = isUsable ? label : entry;
      const [, rail, socket] = GRACE_LABEL.exec(name) ?? [];
      meters.push({
        title: `meter ${name}`,
        cpu: 0,
        name,
        directory,
        ...(rail && { alias: rail, package: Number(socket) }),
      });
      break;
    }
  }
  // Not by locale: its tables would cost the agent 3 MiB.
  return meters.sort((a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1));
}

export function acpiMeters(survey: Survey): Promise<Part[]> {
  return survey.once('meters', () => findMeters(survey.host));
}

/** The meters of whole Grace sockets, which alone take a cap. */
export async function graceSockets(survey: Survey): Promise<Part[]> {
  return (await acpiMeters(survey)).filter((meter) => railOf(meter) === 'Grace');
}

/** A new interval makes the kernel register the meter again, perhaps under another's number. */
export async function directoryOf({ host }: Survey, meter: Unit): Promise<string | null> {
  const { name, directory = null } = meter;
  if (railOf(meter) === null || (await readOptionalText(host, `${directory}/power1_oem_info`)) === name)
    return directory;
  return (await findMeters(host)).find((found) => found.name === name)?.directory ?? null;
}
