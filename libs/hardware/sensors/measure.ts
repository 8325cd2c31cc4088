import type { Gap, SensorReport } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import type { Machine } from '../machine/machine.ts';
import { CoreMeters, type Probe } from './core-meters.ts';
import { wattsOf } from './energy-meter.ts';
import { NO_FREQUENCY } from './frequency.ts';
import { coreIn, firstCpu, Instruments, ownVolts } from './instruments.ts';
import { rounded } from './numbers.ts';
import type { ReadPowerTable } from './power-table.ts';
import { NO_RANKING, readRanking } from './ranking.ts';
import { type CpuTimes, readCpuTimes, usagePercent } from './usage.ts';
import { NO_CORE_VOLTAGE } from './voltage.ts';

const WINDOW_SECONDS = 1;
/** Long enough for twenty of the kernel's ticks. */
const GLANCE_MS = 200;
const BUSY_PERCENT = 90;

export interface MeasureOptions {
  readonly readTable: ReadPowerTable;
  /** While it is true, no MSR of an idle CPU is read: a trial may be testing that core's sleep. */
  readonly isTrialRunning: () => boolean;
}

const busyBetween =
  (start: CpuTimes, end: CpuTimes) =>
  (cpu: number): boolean =>
    (usagePercent(start, end, [cpu]) ?? 0) >= BUSY_PERCENT;

/** Stretch shows only on a busy thread, and reading one wakes nothing. */
async function chooseProbes(host: Host, { cores }: Machine, { isTrialRunning }: MeasureOptions): Promise<Probe[]> {
  const start = await readCpuTimes(host);
  await host.clock.sleep(GLANCE_MS);
  const isBusy = busyBetween(start, await readCpuTimes(host));
  return cores.flatMap((core) => {
    const cpu = core.cpus.find(isBusy) ?? (isTrialRunning() ? null : firstCpu(core));
    return cpu === null ? [] : { core: core.core, cpu };
  });
}

function gapsOf(report: Omit<SensorReport, 'gaps'>, instruments: Instruments, meters: CoreMeters): Gap[] {
  const lacks = (key: 'frequencyMhz' | 'ranking' | 'powerWatts'): boolean =>
    report.cores.every((core) => core[key] === null);
  return [
    instruments.temperature.gap,
    lacks('frequencyMhz') ? NO_FREQUENCY : null,
    report.coreVoltageVolts === null ? NO_CORE_VOLTAGE : null,
    report.packagePowerWatts === null ? instruments.packageEnergy.gap : null,
    ...meters.gaps.filter(({ feature }) => feature !== 'core-power' || lacks('powerWatts')),
    lacks('ranking') ? NO_RANKING : null,
  ].filter((gap) => gap !== null);
}

/** Every sensor, over a window of its own. */
export async function measureSensors(host: Host, machine: Machine, options: MeasureOptions): Promise<SensorReport> {
  const instruments = await Instruments.open(host, machine);
  const probes = await chooseProbes(host, machine, options);
  const meters = await CoreMeters.open(host, machine.cpu, probes, probes.length === machine.cores.length);
  const energy = instruments.packageEnergy.meter();

  const start = await readCpuTimes(host);
  await energy?.sample();
  await meters.sample(() => true);
  await host.clock.sleep(WINDOW_SECONDS * 1000);
  const times = [start, await readCpuTimes(host)] as const;
  // The table comes before the MSR reads, which would show in it as cores awake.
  const table = await options.readTable();
  const packagePowerWatts = wattsOf((await energy?.sample()) ?? null) ?? rounded(table?.packagePowerWatts ?? null, 2);
  const telemetry = await instruments.telemetry(table, { times, packagePowerWatts });
  await meters.sample((cpu) => !options.isTrialRunning() || busyBetween(...times)(cpu));

  const ranking = await readRanking(host, machine.cores);
  const cores: SensorReport['cores'] = [];
  for (const [index, reading] of telemetry.cores.entries()) {
    const { core } = reading;
    const { powerWatts, stretchPercent } = meters.of(core);
    const tableCelsius = rounded(coreIn(table, core)?.temperatureCelsius ?? null, 1);
    cores.push({
      ...reading,
      ccd: machine.cores[index]?.ccd ?? 0,
      powerWatts: powerWatts ?? reading.powerWatts,
      temperatureCelsius: tableCelsius ?? (await instruments.temperature.coreCelsius(core)),
      voltageVolts: ownVolts(table, core),
      stretchPercent,
      ranking: ranking.get(core) ?? null,
    });
  }
  const report = {
    ...telemetry,
    windowSeconds: WINDOW_SECONDS,
    dieTemperatureCelsius: await instruments.temperature.dieCelsius(),
    coreVoltageSource: (await instruments.coreVoltage(table))?.source ?? null,
    socVoltageSource: (await instruments.socVoltage(table))?.source ?? null,
    bclkMhz: meters.bclkMhz,
    cores,
  };
  return { ...report, gaps: gapsOf(report, instruments, meters) };
}
