import { CorefleetError, type OperationOutput } from '#libs/contracts';
import type { Bench } from '../work/bench.ts';

export async function describeSmu({ equipment }: Bench): Promise<OperationOutput<'smu.info'>> {
  const smu = await equipment.smu();
  return { generation: smu.generation, ...(await smu.query()), capabilities: [...smu.capabilities] };
}

export async function readTable({ equipment }: Bench): Promise<OperationOutput<'smu.table'>> {
  const smu = await equipment.smu();
  const reading = await smu.readPmTable();
  if (reading !== null) return reading;
  smu.require('pm-table');
  throw new CorefleetError(
    'failed',
    'smu_failed',
    'The SMU did not refresh its PM table. Try again, or reload ryzen_smu.',
  );
}
