import type { Gap, VoltageSource } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import { readOptionalInteger } from '../host/optional.ts';
import { type Chip, readChannels } from './hwmon.ts';

/** Nuvoton and ITE. The nct6683 driver labels its channels, in an order of the board's choosing. */
const SUPER_IO_CHIP = /^(nct6[17]\d\d|it8[67]\d\d)/;
const LABELLED_SUPER_IO_CHIP = /^nct668\d/;
/** Outside these the input is wired to something else, or not at all. */
const PLAUSIBLE_VOLTS = { min: 0.2, max: 2 };

export const isVoltageChip = (name: string): boolean =>
  ['zenpower', 'amdgpu'].includes(name) || SUPER_IO_CHIP.test(name) || LABELLED_SUPER_IO_CHIP.test(name);

export const NO_CORE_VOLTAGE: Gap = {
  feature: 'core-voltage',
  reason: 'Neither the SMU, zenpower nor a Super I/O chip gives the core voltage.',
  remedy: 'Run modprobe nct6775 (most ASUS, MSI and ASRock boards) or modprobe it87 (Gigabyte).',
};

export interface Voltage {
  readonly volts: number;
  readonly source: VoltageSource;
}

export interface VoltageSensor {
  core(): Promise<Voltage | null>;
  soc(): Promise<Voltage | null>;
}

interface Input {
  readonly path: string;
  readonly source: VoltageSource;
}

export function plausibleVoltage(volts: number | null, source: VoltageSource): Voltage | null {
  return volts !== null && volts >= PLAUSIBLE_VOLTS.min && volts <= PLAUSIBLE_VOLTS.max ? { volts, source } : null;
}

async function readFirst(host: Host, inputs: readonly Input[]): Promise<Voltage | null> {
  for (const { path, source } of inputs) {
    const voltage = plausibleVoltage(((await readOptionalInteger(host, path)) ?? 0) / 1000, source);
    if (voltage) return voltage;
  }
  return null;
}

/** The rails as hwmon drivers show them, best source first. */
export async function openVoltage(host: Host, chips: readonly Chip[]): Promise<VoltageSensor> {
  const find = async (name: RegExp, label: RegExp, source: VoltageSource): Promise<Input[]> => {
    const named = chips.filter((chip) => name.test(chip.name));
    const channels = await Promise.all(named.map((chip) => readChannels(host, chip, 'in')));
    return channels.flat().flatMap((channel) => (label.test(channel.label) ? { path: channel.input, source } : []));
  };
  const superIo = chips.filter(({ name }) => SUPER_IO_CHIP.test(name));
  const core: Input[] = [
    ...(await find(/^zenpower$/, /^SVI2_Core$/, 'zenpower')),
    ...(await find(LABELLED_SUPER_IO_CHIP, /^(CPU )?Vcore$/i, 'super-io')),
    ...superIo.map(({ directory }): Input => ({ path: `${directory}/in0_input`, source: 'super-io' })),
  ];
  // Only an integrated GPU has a vddnb.
  const soc = [
    ...(await find(/^zenpower$/, /^SVI2_SoC$/, 'zenpower')),
    ...(await find(/^amdgpu$/, /^vddnb$/, 'amdgpu')),
  ];
  return { core: () => readFirst(host, core), soc: () => readFirst(host, soc) };
}
