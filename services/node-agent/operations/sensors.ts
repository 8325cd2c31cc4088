import { CorefleetError, type OperationOutput, type PmReading } from '#libs/contracts';
import { measureSensors, readMemory } from '#libs/hardware';
import type { Bench } from '../work/bench.ts';
import { restingCores } from '../work/resting-cores.ts';

/** An SMU that someone else keeps locked must not cost the other readings. */
async function pmTableReader({ equipment }: Bench): Promise<() => Promise<PmReading | null>> {
  const smu = await equipment.smu().catch((error) => (error instanceof CorefleetError ? null : Promise.reject(error)));
  return async () => smu?.readPmTable() ?? null;
}

export async function getSensors(bench: Bench): Promise<OperationOutput<'sensors.get'>> {
  return measureSensors(bench.host, await bench.equipment.machine(), {
    readPmTable: await pmTableReader(bench),
    isTrialRunning: () => (bench.journal.state.intent?.trial ?? null) !== null,
    restingCores: await restingCores(bench),
  });
}

export async function getMemory(bench: Bench): Promise<OperationOutput<'memory.get'>> {
  const readPmTable = await pmTableReader(bench);
  return readMemory(bench.host, (await readPmTable())?.clocks ?? null);
}
