import { writeFile } from 'node:fs/promises';
import {
  type HostAnswer,
  InputError,
  type Inventory,
  isHostFailure,
  messageOf,
  type QualifyRunView,
} from '#libs/contracts';
import { VERSION } from '#libs/runtime';

function hardwareOf({ context: { id: _, ...context }, cores, offsetRange, backends, gaps }: Inventory): object {
  return { ...context, cores, offsetRange, backends, gaps: gaps.map(({ feature }) => feature) };
}

/** It takes fields by name, and no text that a host or a tool wrote, which may hold a name or a path. */
function anonymous(run: HostAnswer<QualifyRunView>): object {
  if (isHostFailure(run)) return { error: run.error.code };
  const { status, qualified, checks, cores, hostSeconds, inventory, trials } = run;
  return {
    ...{ status, qualified, hostSeconds, cores },
    checks: checks.map(({ name, status, detail }) => ({ name, status, detail })),
    hardware: inventory && hardwareOf(inventory),
    trials: trials.map(({ trial, outcome: { verdict, cause, peakTemperatureCelsius, readings, measurement } }) => ({
      ...{ cores: trial.cores, load: trial.load, durationSeconds: trial.durationSeconds, offsets: trial.offsets },
      ...{ verdict, cause, peakTemperatureCelsius, readings, measurement },
    })),
  };
}

async function write(path: string, text: string, flag: 'a' | 'w'): Promise<void> {
  await writeFile(path, text, { flag }).catch((error) => {
    throw new InputError(`${path} cannot be written: ${messageOf(error)}.`, { cause: error });
  });
}

/** So that a wrong path shows before the trials, and not after. It leaves an earlier report as it is. */
export const requireWritable = (path: string): Promise<void> => write(path, '', 'a');

export function saveBugReport(path: string, runs: readonly HostAnswer<QualifyRunView>[]): Promise<void> {
  const report = { version: 1, corefleet: VERSION, hosts: runs.map(anonymous) };
  return write(path, `${JSON.stringify(report, null, 2)}\n`, 'w');
}
