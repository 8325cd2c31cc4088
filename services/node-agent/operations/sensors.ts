import type { OperationOutput } from '#libs/contracts';
import { measureSensors, readMemory } from '#libs/hardware';
import type { Bench } from '../work/bench.ts';

export async function getSensors({ host, equipment, journal }: Bench): Promise<OperationOutput<'sensors.get'>> {
  return measureSensors(host, await equipment.machine(), {
    readTable: async () => null,
    isTrialRunning: () => (journal.state.intent?.trial ?? null) !== null,
  });
}

export function getMemory({ host }: Bench): Promise<OperationOutput<'memory.get'>> {
  return readMemory(host, null);
}
