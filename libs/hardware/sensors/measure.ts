import type { SensorReport } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import type { Machine } from '../machine/machine.ts';
import { CoreMeters, type Probe } from './core-meters.ts';
import { wattsOf } from './energy-meter.ts';
import { firstCpu, Instruments } from './instruments.ts';
import { coreIn, powerTableOf, type ReadPmTable } from './power-table.ts';
import { readRanking } from './ranking.ts';
import { sparedFor } from './spared.ts';
import { sensorGaps } from './survey.ts';
import { type CpuTimes, readCpuTimes, SHORTEST_WINDOW_MS, usagePercent } from './usage.ts';

const WINDOW_SECONDS = 1;
const BUSY_PERCENT = 90;

export interface MeasureOptions {
  readonly readPmTable: ReadPmTable;
  /** While it is true, no MSR of an idle CPU is read: a trial may be testing that core's sleep. */
  readonly isTrialRunning: () => boolean;
  /** Cores that the trial may put to sleep at any moment, however busy they have just been. */
  readonly restingCores?: readonly number[];
}

const busyBetween =
  (start: CpuTimes, end: CpuTimes) =>
  (cpu: number): boolean =>
    (usagePercent(start, end, [cpu]) ?? 0) >= BUSY_PERCENT;

/** Stretch shows only on a busy thread, and reading one wakes nothing. */
async function chooseProbes(host: Host, { cores }: Machine, options: MeasureOptions): Promise<Probe[]> {
  const { isTrialRunning, restingCores = [] } = options;
  const start = await readCpuTimes(host);
  await host.clock.sleep(SHORTEST_WINDOW_MS);
  const isBusy = busyBetween(start, await readCpuTimes(host));
  return cores.flatMap((core) => {
    const cpu = core.cpus.find(isBusy) ?? (isTrialRunning() ? null : firstCpu(core));
    return cpu === null || restingCores.includes(core.core) ? [] : { core: core.core, cpu };
  });
}

/** Every sensor, over a window of its own. */
export async function measureSensors(host: Host, machine: Machine, options: MeasureOptions): Promise<SensorReport> {
  const instruments = await Instruments.open(host, machine);
  const spared = await sparedFor(host, machine, options.restingCores ?? []);
  const probes = await chooseProbes(host, machine, options);
  const meters = await CoreMeters.open(host, machine.cpu, probes, probes.length === machine.cores.length);
  // The kernel reads RAPL on the package's first CPU, so in a trial the table's figure is taken if there is one.
  const sparesRapl =
    options.isTrialRunning() && (powerTableOf(await options.readPmTable())?.packagePowerWatts ?? null) !== null;
  const energy = sparesRapl || spared.rapl ? null : instruments.packageEnergy.meter();

  const start = await readCpuTimes(host);
  await energy?.sample();
  await meters.sample(() => true);
  await host.clock.sleep(WINDOW_SECONDS * 1000);
  const times = [start, await readCpuTimes(host)] as const;
  // The table comes before the MSR reads, which would show in it as cores awake.
  const table = powerTableOf(await options.readPmTable());
  const packagePowerWatts = wattsOf((await energy?.sample()) ?? null) ?? table?.packagePowerWatts ?? null;
  const telemetry = await instruments.telemetry(table, { times, packagePowerWatts }, spared);
  await meters.sample((cpu) => !options.isTrialRunning() || busyBetween(...times)(cpu));

  const ranking = await readRanking(host, machine.cores);
  const cores: SensorReport['cores'] = [];
  for (const [index, reading] of telemetry.cores.entries()) {
    const { core } = reading;
    const { powerWatts, stretchPercent } = meters.of(core);
    const inTable = coreIn(table, core);
    cores.push({
      ...reading,
      ccd: machine.cores[index]?.ccd ?? 0,
      powerWatts: powerWatts ?? reading.powerWatts,
      temperatureCelsius: inTable?.temperatureCelsius ?? (await instruments.temperature.coreCelsius(core)),
      voltageVolts: inTable?.voltageVolts ?? null,
      stretchPercent,
      ranking: ranking.get(core) ?? null,
    });
  }
  return {
    ...telemetry,
    windowSeconds: WINDOW_SECONDS,
    dieTemperatureCelsius: await instruments.temperature.dieCelsius(),
    coreVoltageSource: (await instruments.coreVoltage(table))?.source ?? null,
    socVoltageSource: (await instruments.socVoltage(table))?.source ?? null,
    bclkMhz: meters.bclkMhz,
    cores,
    gaps: await sensorGaps(host, machine, { instruments, meters, table }, spared.clocks),
  };
}
