import { CorefleetError, type OperationName, type OperationOutput } from '#libs/contracts';
import { packSnapshot, Recorder, readHostname } from '#libs/hardware';
import { SYSTEM_CONFIG_FILE, SYSTEM_RUN_DIRECTORY } from '../config.ts';
import type { Bench } from '../work/bench.ts';
import { baselineNote } from '../work/boot-baseline.ts';
import { everyRead } from './every-read.ts';

/** What every recording gives, since a snapshot keeps no UUID. */
const RECORDED_BOOT_ID = '00000000-0000-0000-0000-000000000000';

/** A read that fails is worth recording most of all. A busy lock is not the host's own answer. */
function unlessBusy(error: unknown): void {
  if (error instanceof CorefleetError && error.code === 'smu_busy') throw error;
}

/** Runs every operation that changes nothing, and records what they ask of the host. A new one is included by itself. */
export async function takeSnapshot(
  real: Bench,
  run: (bench: Bench, name: OperationName, input: object) => Promise<unknown>,
): Promise<OperationOutput<'snapshot.take'>> {
  const recorder = new Recorder(real.host);
  const bench = real.through(recorder.host);
  await bench.equipment.machine();
  await readHostname(recorder.host);
  await bench.inventory().catch(unlessBusy);
  for (const [name, input] of await everyRead(recorder.host)) await run(bench, name, input).catch(unlessBusy);
  const baseline = await bench.baseline().catch(unlessBusy);
  const files = await recorder.finish({
    // The limits decide what the host offers. The rest of its config can hold a password.
    [SYSTEM_CONFIG_FILE.slice(1)]: `${JSON.stringify({ version: 1, limits: real.limits }, null, 2)}\n`,
    ...(baseline && { [`${SYSTEM_RUN_DIRECTORY.slice(1)}/baseline.json`]: baselineNote(RECORDED_BOOT_ID, baseline) }),
  });
  return { archive: packSnapshot(files) };
}
