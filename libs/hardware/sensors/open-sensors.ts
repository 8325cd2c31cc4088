import type { Host } from '../host/host.ts';
import type { Machine } from '../machine/machine.ts';
import { wattsOf } from './energy-meter.ts';
import { NO_FREQUENCY, readFrequencyMhz } from './frequency.ts';
import { firstCpu, Instruments } from './instruments.ts';
import { coreIn, powerTableOf, type ReadPmTable, requestsIn } from './power-table.ts';
import type { Sensors } from './sensors.ts';
import { sparedFor } from './spared.ts';
import { openStretch } from './stretch.ts';
import { UsageWindow } from './usage.ts';

export async function openSensors(
  host: Host,
  machine: Machine,
  readPmTable: ReadPmTable = async (): Promise<null> => null,
): Promise<Sensors> {
  const probeCpu = firstCpu(machine.cores[0]);
  const instruments = await Instruments.open(host, machine);
  const { temperature, packageEnergy } = instruments;
  const stretch = await openStretch(host, machine.cpu, probeCpu);
  const frequencyGap = (await readFrequencyMhz(host, probeCpu)) === null ? NO_FREQUENCY : null;
  const energy = packageEnergy.meter();
  const usage = new UsageWindow(host);
  return {
    gaps: [temperature.gap, frequencyGap, stretch.gap].filter((gap) => gap !== null),
    temperatureCelsius: () => temperature.controlCelsius(),
    frequencyMhz: (cpu) => readFrequencyMhz(host, cpu),
    async coreVoltageVolts(core) {
      const table = powerTableOf(await readPmTable());
      return coreIn(table, core)?.voltageVolts ?? (await instruments.coreVoltage(table))?.volts ?? null;
    },
    requestVolts: async () => requestsIn(await readPmTable()),
    stretchMeter: (cpu) => stretch.meter(cpu),
    packageEnergyMeter: () => packageEnergy.meter(),
    async telemetry(restingCores = []) {
      const spared = await sparedFor(host, machine, restingCores);
      const table = powerTableOf(await readPmTable());
      // The table comes first, because the kernel reads RAPL on the package's first CPU, which wakes it.
      const packagePowerWatts =
        table?.packagePowerWatts ?? (spared.rapl ? null : wattsOf((await energy?.sample()) ?? null));
      return instruments.telemetry(table, { times: await usage.advance(), packagePowerWatts }, spared);
    },
  };
}
