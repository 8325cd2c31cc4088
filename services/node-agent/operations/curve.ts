import type { Offsets, OperationInput, OperationOutput } from '#libs/contracts';
import { chooseCores } from '#libs/tuning';
import type { Bench } from '../work/bench.ts';

export async function getOffsets({ curve }: Bench): Promise<OperationOutput<'co.get'>> {
  const { range, cores } = await curve.describe();
  return { offsets: await curve.read(), range, cores: [...cores] };
}

export async function setOffsets(bench: Bench, input: OperationInput<'co.set'>): Promise<OperationOutput<'co.set'>> {
  const { curve } = bench;
  const { cores } = await curve.describe();
  const wanted: Offsets = Object.fromEntries(chooseCores(input.cores, cores).map((core) => [core, input.offset]));
  await curve.check(wanted);
  const before = await getOffsets(bench);
  const { offsets: previous } = before;
  if (input.dryRun) return { ...before, offsets: { ...previous, ...wanted }, previous, dryRun: true };
  await curve.write(wanted);
  return { ...before, offsets: await curve.read(), previous, dryRun: false };
}
