import type { Core, Gap, Telemetry } from '#libs/contracts';
import { orAbsent } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import { listOptional, readOptionalInteger, readOptionalText } from '../host/optional.ts';
import { isAmd } from '../machine/cpuinfo.ts';
import type { Machine } from '../machine/machine.ts';

const HWMON_DIRECTORY = '/sys/class/hwmon';
/** By driver name: the labels of the control temperature, best first. Each driver has one device a package. */
const CONTROL_LABELS = new Map([
  ['k10temp', [/^Tctl$/, /^Tdie$/]],
  ['zenpower', [/^Tctl$/, /^Tdie$/]],
  ['coretemp', [/^Package id \d+$/]],
]);
/** A sensor that is off reads 0 or its scale's lowest value, and a failed read its highest. */
const MAX_PLAUSIBLE_CELSIUS = 150;

interface Channel {
  readonly label: string;
  readonly input: string;
}

interface Device {
  /** Its bus address, which follows the package. The hwmon number changes between boots. */
  readonly address: string;
  readonly control: Channel | undefined;
  /** In physical order. */
  readonly ccds: readonly Channel[];
}

export interface TemperatureSensor {
  readonly gap: Gap | null;
  /** Of the hottest package. */
  controlCelsius(): Promise<number | null>;
  ccds(): Promise<Telemetry['ccds']>;
}

async function readChannels(host: Host, directory: string): Promise<Channel[]> {
  const channels: Channel[] = [];
  for (const file of await listOptional(host, directory)) {
    const label = /^temp\d+_label$/.test(file) ? await readOptionalText(host, `${directory}/${file}`) : null;
    if (label === null) continue;
    // On two sockets zenpower starts each label with the package.
    channels.push({ label: label.replace(/^cpu\d+ /, ''), input: `${directory}/${file.replace('label', 'input')}` });
  }
  return channels;
}

async function findDevices(host: Host): Promise<Device[]> {
  const devices: Device[] = [];
  for (const name of await listOptional(host, HWMON_DIRECTORY)) {
    const directory = `${HWMON_DIRECTORY}/${name}`;
    const labels = CONTROL_LABELS.get((await readOptionalText(host, `${directory}/name`)) ?? '');
    if (labels === undefined) continue;
    const channels = await readChannels(host, directory);
    devices.push({
      address: (await orAbsent(host.files.realPath(`${directory}/device`))) ?? '',
      control: labels.flatMap((wanted) => channels.filter(({ label }) => wanted.test(label)))[0],
      ccds: channels.filter(({ label }) => /^Tccd\d+$/.test(label)),
    });
  }
  return devices.sort((a, b) => Number(a.address > b.address) - Number(a.address < b.address));
}

/** Labels count physical CCDs and we count those in use, so the two pair up only where there are as many of each. */
function pairCcds(devices: readonly Device[], cores: readonly Core[]): Map<number, Channel> {
  const channels = devices.flatMap((device) => device.ccds);
  return new Map(channels.length === new Set(cores.map((core) => core.ccd)).size ? channels.entries() : []);
}

async function readCelsius(host: Host, { input }: Channel): Promise<number | null> {
  const celsius = ((await readOptionalInteger(host, input)) ?? 0) / 1000;
  return celsius > 0 && celsius <= MAX_PLAUSIBLE_CELSIUS ? celsius : null;
}

export async function openTemperature(host: Host, machine: Machine): Promise<TemperatureSensor> {
  const devices = await findDevices(host);
  const controls = devices.flatMap((device) => device.control ?? []);
  const ccdChannels = pairCcds(devices, machine.cores);
  const gap = {
    feature: 'temperature',
    reason: 'No CPU temperature sensor was found, so the temperature limit cannot be enforced.',
    remedy: `Run modprobe ${isAmd(machine.cpu) ? 'k10temp' : 'coretemp'}. A virtual machine has no such sensor.`,
  };
  return {
    gap: controls.length === 0 ? gap : null,
    async controlCelsius() {
      const readings = await Promise.all(controls.map((channel) => readCelsius(host, channel)));
      const known = readings.filter((celsius) => celsius !== null);
      return known.length === 0 ? null : Math.max(...known);
    },
    async ccds() {
      const readings: Telemetry['ccds'] = [];
      for (const [ccd, channel] of ccdChannels) {
        const temperatureCelsius = await readCelsius(host, channel);
        if (temperatureCelsius !== null) readings.push({ ccd, temperatureCelsius });
      }
      return readings;
    },
  };
}
