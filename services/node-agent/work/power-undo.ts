import { messageOf, type PowerUndo } from '#libs/contracts';
import { describeStuck, HeldLatency, type PowerAccess, undoPowerChange } from '#libs/power';
import type { Bench } from './bench.ts';

/** From a change's first write until it is reported, whoever next takes the host after our death undoes it. */
export function journalled({ host, latencyHolder, journal }: Bench): PowerAccess {
  const keepUndo = (powerUndo: PowerUndo): Promise<void> =>
    journal.update(({ intent }) => {
      if (intent === null) throw new TypeError('Power settings are written only under an intent.');
      return { intent: { ...intent, powerUndo } };
    });
  return { host, latencyHolder, keepUndo };
}

/**
 * Null once all of it reads back, and otherwise what stays. Unlike a debt to the SMU, that holds up no other work,
 * since a new change is the way to mend it.
 */
export async function takeBackPower(bench: Bench, undo: PowerUndo): Promise<string | null> {
  const { host, stateDirectory, bootId } = bench;
  // The note of the latency limit must be put back too, even by a local command, or the next agent would take it up.
  const latencyHolder = bench.latencyHolder ?? new HeldLatency(host, stateDirectory, bootId);
  try {
    // If the device cannot be opened, the undo says so where that matters.
    await latencyHolder.resume().catch(() => {});
    const stuck = await undoPowerChange({ host, latencyHolder }, undo);
    return stuck.length > 0 ? describeStuck(stuck.map(({ what }) => what)) : null;
  } catch (error) {
    return describeStuck([`its settings (${messageOf(error)})`]);
  } finally {
    if (latencyHolder !== bench.latencyHolder) await latencyHolder.close();
  }
}
