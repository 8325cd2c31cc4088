import { CorefleetError, QUARANTINE_AFTER_CRASHES } from '#libs/contracts';
import { sameData } from '#libs/tuning';
import { loadRecord, type PolicyRecord, type RecordPlace, saveRecord, telling } from './record.ts';
import { orRefusal } from './sift.ts';

/** A host that stays up for this long can be reached by a rollback. */
const PROBATION_MINUTES = 10;

/** `provoked` is a crash that a trial, another order or a profile answers for. */
export type BootEnding = 'clean-stop' | 'provoked' | 'crash';

export function describeWithdrawal(withdrawn: readonly string[]): string | null {
  if (withdrawn.length === 0) return null;
  return (
    `Not applied, but for any caps: ${withdrawn.join(', ')}. The host went down within ${PROBATION_MINUTES} minutes of those settings ` +
    `${QUARANTINE_AFTER_CRASHES} boots in a row. Roll back or change each, or mend the host and run: corefleet hosts clear`
  );
}

export function hasServedProbation({ host }: RecordPlace, { boot: { probation } }: PolicyRecord): boolean {
  return probation !== null && host.clock.monotonicMs() - probation.sinceMs >= PROBATION_MINUTES * 60_000;
}

export const acquitted = (record: PolicyRecord): PolicyRecord => ({
  ...record,
  boot: { ...record.boot, probation: null },
  crashes: 0,
});

function judged(record: PolicyRecord, ending: BootEnding): PolicyRecord {
  const { probation } = record.boot;
  const ended = acquitted(record);
  if (ending === 'clean-stop') return ended;
  if (ending === 'provoked' || probation === null) return { ...ended, crashes: record.crashes };
  const crashes = record.crashes + 1;
  if (crashes < QUARANTINE_AFTER_CRASHES) return { ...ended, crashes };
  return { ...ended, withdrawn: [...new Set([...record.withdrawn, ...probation.policies])] };
}

/**
 * Takes the place of the boot that has ended. Its probation ends in the write that counts its crash, so that is counted
 * once. A record that cannot be read or written holds up no recovery, since no policy is applied from it either.
 */
export async function judgePolicies(lastBoot: RecordPlace, ending: BootEnding): Promise<void> {
  const record = await orRefusal(loadRecord(lastBoot));
  if (record instanceof CorefleetError) return;
  const after = judged(record, ending);
  if (!sameData(after, record)) await orRefusal(saveRecord(lastBoot, after));
}

/** For a host that has been mended. The keeper applies what waits, once no run has the host. */
export async function forgetPolicyCrashes(place: RecordPlace): Promise<void> {
  const record = await orRefusal(loadRecord(place));
  if (record instanceof CorefleetError) return;
  if (record.withdrawn.length > 0) {
    const reason = 'It was cleared, and takes up its withdrawn policies again.';
    const status = { ...record.status, state: 'waiting', reason } as const;
    await saveRecord(place, telling({ ...record, crashes: 0, withdrawn: [] }, { type: 'PolicyStatusChanged', status }));
  } else if (record.crashes > 0) await saveRecord(place, { ...record, crashes: 0 });
}
