import { type BackOff, isFailure, type LoggedMachineCheck, type Trial, type TrialOutcome } from '#libs/contracts';
import { canBackOff, offsetsInService } from '#libs/tuning';
import { backingOff, isOnProfile, type ServiceRecord } from './record.ts';

type CoreCheck = Pick<LoggedMachineCheck, 'blamedCore' | 'uptimeSeconds' | 'charge' | 'text'>;

/** The kernel polls for corrected errors every 5 minutes, so one logged this soon may predate the last back-off. */
const POLL_LAG_SECONDS = 330;

function afterCheck(record: ServiceRecord, check: CoreCheck, bootId: string): ServiceRecord {
  const { current } = record;
  const { blamedCore: core, uptimeSeconds, charge, text } = check;
  if (current === null || core === null || !canBackOff(current, core)) return record;
  const isAnswered = (earlier: BackOff): boolean =>
    earlier.core === core && earlier.bootId === bootId && uptimeSeconds <= earlier.uptimeSeconds + POLL_LAG_SECONDS;
  const isOfOtherOffset = charge
    ? charge.offset !== offsetsInService(current)[core]
    : current.backOffs.some(isAnswered);
  if (isOfOtherOffset) return record;
  return backingOff(record, { cause: 'machine-check', core, bootId, uptimeSeconds, provisional: false }, text);
}

/** Takes in this boot's machine checks of cores. Those of a core that was not on the profile count for nothing. */
export function afterMachineChecks(record: ServiceRecord, checks: readonly CoreCheck[], bootId: string): ServiceRecord {
  const unseen = checks.filter(({ uptimeSeconds }) => uptimeSeconds > record.checkedToSeconds);
  const counted = unseen.filter(({ blamedCore }) => isOnProfile(record, blamedCore));
  return {
    ...counted.reduce((sofar, check) => afterCheck(sofar, check, bootId), record),
    checkedToSeconds: unseen.at(-1)?.uptimeSeconds ?? record.checkedToSeconds,
  };
}

/** Takes in a stress run's or a check's trial, which ran at whatever was in force. */
export function afterLoad(
  before: ServiceRecord,
  { cores, load }: Trial,
  { verdict, blamedCore, detail }: TrialOutcome,
  when: Pick<BackOff, 'bootId' | 'uptimeSeconds'>,
): ServiceRecord {
  const record = { ...before, loaded: [] };
  const { current } = record;
  const isInKernelLog = verdict === 'mce' && blamedCore !== null;
  if (current === null || !isFailure(verdict)) return record;
  if (isInKernelLog || load.memoryPercent !== undefined) return record;
  // Cores that are loaded together share one voltage, so the one that erred need not be the one that is too deep.
  const core = cores.length > 1 ? null : (blamedCore ?? cores[0] ?? null);
  if (!isOnProfile(record, core) || !canBackOff(current, core)) return record;
  return backingOff(record, { cause: 'failed-test', core, ...when, provisional: false }, detail ?? verdict);
}
