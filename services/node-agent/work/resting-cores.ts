import type { Bench } from './bench.ts';

/** The cores whose sleep the trial under way is testing: all in an idle watch, and those whose load has rests. */
export async function restingCores({ journal, equipment }: Bench): Promise<number[]> {
  const attempt = journal.state.intent?.trial?.attempt;
  if (attempt === undefined) return [];
  if (attempt.cores.length === 0) return (await equipment.machine()).cores.map(({ core }) => core);
  return attempt.load.pattern === 'steady' ? [] : attempt.cores;
}
