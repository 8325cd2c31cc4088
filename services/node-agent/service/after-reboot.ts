import { type BackOff, isAtBaseline, type TrialOutcome } from '#libs/contracts';
import { canBackOff } from '#libs/tuning';
import type { Bench } from '../work/bench.ts';
import type { JournalState } from '../work/journal.ts';
import { backingOff, isOnProfile, isQuarantined, type ServiceRecord, telling } from './record.ts';

/** Whether the host was at offsets, or under a change, that someone was trying out. */
function wasProvoked({ intent, service, baseline }: JournalState, blamedCore: number | null): boolean {
  if (intent?.change) return true;
  if (service.holder === 'profile') return false;
  if (intent?.writes) return !isAtBaseline(intent.writes, baseline);
  const { current } = service;
  if (current && isOnProfile(service, blamedCore) && canBackOff(current, blamedCore)) return false;
  return service.holder === 'hand' || service.holder === 'foreign';
}

const withStreak = (record: ServiceRecord, baselineCrashes: string[]): ServiceRecord =>
  isQuarantined(record) ? record : { ...record, baselineCrashes };

function afterCrash(last: ServiceRecord, ending: TrialOutcome, bootId: string, provisional: boolean): ServiceRecord {
  const { current, loaded } = last;
  if (current === null) return last;
  const detail = ending.detail ?? 'The host crashed.';
  // These count towards quarantine too: a stale reset reason or a bad DIMM must not keep a host in a loop.
  const unblamed = withStreak(last, [...last.baselineCrashes, bootId]);
  if (ending.cause !== 'host-crash') return telling(unblamed, { type: 'CrashExcused', reason: detail });
  if (!isOnProfile(last, ending.blamedCore) || !canBackOff(current, null)) return unblamed;
  const suspects = [ending.blamedCore ?? [], loaded.length === 1 ? loaded : []].flat();
  const core = suspects.find((suspect) => canBackOff(current, suspect)) ?? null;
  const backOff: BackOff = {
    cause: ending.blamedCore === null ? 'crash' : 'machine-check',
    core,
    bootId,
    uptimeSeconds: 0,
    provisional,
  };
  return backingOff(withStreak(last, []), backOff, detail);
}

async function judgeLastBoot({ journal, kernel, bootId, host }: Bench, crashed: boolean): Promise<ServiceRecord> {
  const { service, intent } = journal.state;
  if (!crashed) return withStreak(service, []);
  const ending = (await kernel()).lastBootEnding();
  const leftNoRecord = ending.machineChecks.every(({ unit, corrected }) => unit === 'memory' && corrected);
  // Under a test load, a power cut cannot be told from the crash that the test was looking for.
  const isOutage = intent === null && ending.cause === 'host-crash' && leftNoRecord;
  const record = wasProvoked(journal.state, ending.blamedCore)
    ? withStreak(service, [])
    : afterCrash(service, ending, bootId, isOutage);
  if (!isOutage) return record;
  // The time of day that this process sees, since it is compared with other hosts'.
  const bootedAtMs = Date.now() - host.clock.uptimeMs();
  return telling(record, { type: 'OutageSeen', outage: { bootId, bootedAtMs } });
}

/** The record for a new boot. It is saved together with the boot's id, so each crash is counted exactly once. */
export async function serviceAfterReboot(bench: Bench, crashed: boolean): Promise<ServiceRecord> {
  const record = await judgeLastBoot(bench, crashed);
  // The job whose trial crashed the host is about to go on.
  const holder = record.holder === 'trial' ? 'trial' : 'baseline';
  return { ...record, holder, written: null, loaded: [], checkedToSeconds: -1, sleptMs: 0 };
}
