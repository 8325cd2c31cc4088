import { isFailure } from '#libs/contracts';
import type { CoreLoad } from './core-load.ts';
import type { KernelEvidence } from './kernel-evidence.ts';
import { CANCELLED, inconclusive, type Setback } from './setback.ts';

export interface Evidence {
  /** Why the supervisor ended the trial. Null when the time was up, or a load or the kernel showed trouble. */
  readonly ending: Setback | null;
  readonly loads: readonly CoreLoad[];
  readonly kernel: KernelEvidence;
  readonly isCancelled: boolean;
}

const OOM_KILLED = inconclusive('out-of-memory', 'The stress process was killed for lack of memory. Free some.');

/** The weightiest reason against a pass, once the loads have stopped. Null when there is none. */
export async function judge(evidence: Evidence): Promise<Setback | null> {
  const { ending, loads, kernel, isCancelled } = evidence;
  // After a suspend the offsets are the BIOS's, so not even a failure speaks of the trial's.
  if (ending?.cause === 'suspend') return ending;

  const setbacks = [...kernel.setbacks, ...(ending === null ? [] : [ending])];
  for (const load of loads) {
    const setback = await setbackOf(load, evidence);
    if (setback !== null) setbacks.push(setback);
  }

  const failures = setbacks.filter(({ verdict, blamedCore }) =>
    kernel.hasUncorrectedPlatformError ? verdict === 'mce' && blamedCore !== null : isFailure(verdict),
  );
  const [failure] = failures.sort(byWeight);
  if (failure !== undefined) return failure;
  if (isCancelled) return CANCELLED;
  const doubt = setbacks.find(({ verdict }) => !isFailure(verdict));
  return doubt ?? loads.map((load) => load.missingProof()).find((missing) => missing !== null) ?? null;
}

/** A dead process is a crash unless something other than the core explains it. */
async function setbackOf(load: CoreLoad, { ending, kernel, isCancelled }: Evidence): Promise<Setback | null> {
  const setback = load.setback();
  if (setback?.cause !== 'process-died' || load.hasFaulted) return setback;
  // A shutdown signals the agent and its tools together.
  if (isCancelled) return CANCELLED;
  if (await kernel.sawOomKill()) return OOM_KILLED;
  if (load.failedUnasked && load.leftOnRequest) {
    return inconclusive('interrupted', `Something else stopped the load, as a shutdown does. ${setback.detail}`);
  }
  // A tool that is stopped while it starts up can report its workers as dead.
  const wasCutShort = load.progress.loadSeconds === 0 && ending?.cause !== 'stall';
  return !load.failedUnasked && wasCutShort ? null : setback;
}

/** Evidence that names a core comes first, and then what came first. */
function byWeight(a: Setback, b: Setback): number {
  const unnamed = Number(a.blamedCore === null) - Number(b.blamedCore === null);
  return unnamed || (a.atMs ?? Number.MAX_VALUE) - (b.atMs ?? Number.MAX_VALUE);
}
