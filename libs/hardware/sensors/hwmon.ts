import { orAbsent } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import { listOptional, readOptionalInteger, readOptionalText } from '../host/optional.ts';

const HWMON_DIRECTORY = '/sys/class/hwmon';
/** A sensor that is off reads 0 or its scale's lowest value, and a failed read its highest. */
const MAX_PLAUSIBLE_CELSIUS = 150;

export interface Chip {
  readonly name: string;
  readonly directory: string;
  /** Its place on its bus, which follows the package. The hwmon number changes between boots. */
  readonly address: string;
}

export interface Channel {
  readonly label: string;
  readonly input: string;
}

/** In order of address. */
export async function findChips(host: Host, isWanted: (name: string) => boolean): Promise<Chip[]> {
  const chips: Chip[] = [];
  for (const entry of await listOptional(host, HWMON_DIRECTORY)) {
    const directory = `${HWMON_DIRECTORY}/${entry}`;
    const name = await readOptionalText(host, `${directory}/name`);
    if (name === null || !isWanted(name)) continue;
    chips.push({ name, directory, address: (await orAbsent(host.files.realPath(`${directory}/device`))) ?? '' });
  }
  return chips.sort((a, b) => Number(a.address > b.address) - Number(a.address < b.address));
}

/** Those that have a label. */
export async function readChannels(host: Host, { directory }: Chip, kind: 'temp' | 'in' | 'power'): Promise<Channel[]> {
  const channels: Channel[] = [];
  for (const file of await listOptional(host, directory)) {
    const isLabel = /^([a-z]+)\d+_label$/.exec(file)?.[1] === kind;
    const label = isLabel ? await readOptionalText(host, `${directory}/${file}`) : null;
    if (label === null) continue;
    // On two sockets zenpower starts each label with the package.
    channels.push({ label: label.replace(/^cpu\d+ /, ''), input: `${directory}/${file.replace('label', 'input')}` });
  }
  return channels;
}

export async function readCelsius(host: Host, input: string): Promise<number | null> {
  const celsius = ((await readOptionalInteger(host, input)) ?? 0) / 1000;
  return celsius > 0 && celsius <= MAX_PLAUSIBLE_CELSIUS ? celsius : null;
}
