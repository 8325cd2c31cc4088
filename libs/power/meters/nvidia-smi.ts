import { type Gap, RefusedError } from '#libs/contracts';
import { type Host, orAbsent, runToEnd } from '#libs/hardware';
import type { Unit } from '../scopes.ts';
import type { Survey } from '../survey.ts';
import { type GpuReport, parseGpuReports } from './nvidia-report.ts';
import type { Part } from './parts.ts';

const TIMEOUT_SECONDS = 10;
const SCOPE_ARGUMENTS = { gpu: [], module: ['-sc', '1'] };
export type LimitScope = keyof typeof SCOPE_ARGUMENTS;

/** Null where it is not installed. */
async function run(host: Host, args: readonly string[]): Promise<{ lines: string[]; failure: string | null } | null> {
  const program = await host.processes.find('nvidia-smi');
  const result = program === null ? null : await orAbsent(runToEnd(host, { program, args }, TIMEOUT_SECONDS));
  if (result === null) return null;
  const { exit, lines } = result;
  const said = lines.find((line) => line.trim() !== '')?.slice(0, 200) ?? `exit code ${exit.code}`;
  return { lines, failure: exit.code === 0 ? null : exit.code === null ? `no answer in ${TIMEOUT_SECONDS} s` : said };
}

/** One run answers for every GPU. One that has failed makes the run fail, but the rest are still reported. */
function query(survey: Survey): Promise<{ reports: GpuReport[]; failure: string | null }> {
  return survey.once('nvidia-smi', async () => {
    const { lines = [], failure = null } = (await run(survey.host, ['-q', '-d', 'POWER,TEMPERATURE'])) ?? {};
    return { reports: parseGpuReports(lines), failure };
  });
}

/** Each is named by its address, and also answers to nvidia-smi's index. */
export async function gpus(survey: Survey): Promise<Part[]> {
  const { reports } = await query(survey);
  return reports.map(({ address }, index) => ({
    title: `GPU ${address}`,
    cpu: 0,
    name: address,
    alias: String(index),
  }));
}

export async function reportOf(survey: Survey, { name }: Unit): Promise<GpuReport | undefined> {
  return (await query(survey)).reports.find(({ address }) => address === name);
}

export async function gpuGaps(survey: Survey): Promise<Gap[]> {
  const { failure } = await query(survey);
  const remedy = 'Check that the NVIDIA driver is loaded, and is the version of its tools.';
  return failure === null ? [] : [{ feature: 'GPUs', reason: `nvidia-smi failed: ${failure}`, remedy }];
}

/** The GPU is the default scope, and older versions have no option for it. */
export async function setLimit(survey: Survey, { name = '' }: Unit, scope: LimitScope, watts: number): Promise<void> {
  const result = await run(survey.host, ['-i', name, '-pl', String(watts), ...SCOPE_ARGUMENTS[scope]]);
  survey.forget();
  if (result?.failure === null) return;
  const said = result?.failure ?? 'it cannot be started';
  throw new RefusedError('write_refused', `nvidia-smi refused ${watts}W for GPU ${name} (${said}). It takes root.`);
}
