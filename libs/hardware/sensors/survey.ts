import type { Gap } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import type { Machine } from '../machine/machine.ts';
import { CoreMeters } from './core-meters.ts';
import { NO_FREQUENCY, readFrequencyMhz } from './frequency.ts';
import { firstCpu, Instruments } from './instruments.ts';
import type { PowerTable } from './power-table.ts';
import { NO_RANKING, readRanking } from './ranking.ts';
import { NO_CORE_VOLTAGE } from './voltage.ts';

/** What no source on this host gives. It reads no MSR beyond what `meters` has. */
export async function sensorGaps(
  host: Host,
  { cores }: Machine,
  { instruments, meters, table }: { instruments: Instruments; meters: CoreMeters; table: PowerTable | null },
  sparedClocks: readonly number[] = [],
): Promise<Gap[]> {
  const probe = cores.find(({ core }) => !sparedClocks.includes(core));
  const tableHasCorePower = table?.cores.some(({ powerWatts }) => powerWatts !== null) ?? false;
  return [
    instruments.temperature.gap,
    probe && (await readFrequencyMhz(host, firstCpu(probe))) === null ? NO_FREQUENCY : null,
    (await instruments.coreVoltage(table)) === null ? NO_CORE_VOLTAGE : null,
    instruments.packageEnergy.gap,
    ...meters.gaps.filter(({ feature }) => feature !== 'core-power' || !tableHasCorePower),
    (await readRanking(host, cores)).size === 0 ? NO_RANKING : null,
  ].filter((gap) => gap !== null);
}

/** The same gaps with no window to wait for. It reads a few MSRs of the first CPU. */
export async function surveySensors(host: Host, machine: Machine, table: PowerTable | null): Promise<Gap[]> {
  const probes = machine.cores.slice(0, 1).map((core) => ({ core: core.core, cpu: firstCpu(core) }));
  const meters = await CoreMeters.open(host, machine.cpu, probes, true);
  return sensorGaps(host, machine, { instruments: await Instruments.open(host, machine), meters, table });
}
