import type { Host } from '../host/host.ts';
import type { Machine } from '../machine/machine.ts';
import { wattsOf } from './energy-meter.ts';
import { NO_FREQUENCY, readFrequencyMhz } from './frequency.ts';
import { firstCpu, Instruments, ownVolts } from './instruments.ts';
import { rounded } from './numbers.ts';
import type { ReadPowerTable } from './power-table.ts';
import type { Sensors } from './sensors.ts';
import { openStretch } from './stretch.ts';
import { type CpuTimes, readCpuTimes } from './usage.ts';

export async function openSensors(
  host: Host,
  machine: Machine,
  readTable: ReadPowerTable = async (): Promise<null> => null,
): Promise<Sensors> {
  const probeCpu = firstCpu(machine.cores[0]);
  const instruments = await Instruments.open(host, machine);
  const { temperature, packageEnergy } = instruments;
  const stretch = await openStretch(host, machine.cpu, probeCpu);
  const frequencyGap = (await readFrequencyMhz(host, probeCpu)) === null ? NO_FREQUENCY : null;
  const energy = packageEnergy.meter();
  let lastTimes: CpuTimes = new Map();
  return {
    gaps: [temperature.gap, frequencyGap, stretch.gap].filter((gap) => gap !== null),
    temperatureCelsius: () => temperature.controlCelsius(),
    frequencyMhz: (cpu) => readFrequencyMhz(host, cpu),
    async coreVoltageVolts(core) {
      const table = await readTable();
      return ownVolts(table, core) ?? (await instruments.coreVoltage(table))?.volts ?? null;
    },
    stretchMeter: (cpu) => stretch.meter(cpu),
    packageEnergyMeter: () => packageEnergy.meter(),
    async telemetry() {
      const table = await readTable();
      const times = [lastTimes, await readCpuTimes(host)] as const;
      [, lastTimes] = times;
      // The table comes first, because the kernel reads RAPL on the package's first CPU, which wakes it.
      const packagePowerWatts =
        rounded(table?.packagePowerWatts ?? null, 2) ?? wattsOf((await energy?.sample()) ?? null);
      return instruments.telemetry(table, { times, packagePowerWatts });
    },
  };
}
