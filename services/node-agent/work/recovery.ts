import { CorefleetError, repeatsCrash, type WorkReport, type WorkResult } from '#libs/contracts';
import { stopAbandonedWatchdog } from '#libs/hardware';
import { judgePolicies } from '../policy/crash-loop.ts';
import { serviceAfterReboot } from '../service/after-reboot.ts';
import type { ServiceRecord } from '../service/record.ts';
import type { Bench } from './bench.ts';
import { outlastsBoot } from './consent.ts';
import { takeBack } from './guarded-change.ts';
import { finishing, type Intent, type JournalState, SMU_AT_BOOT } from './journal.ts';
import { takeBackPower } from './power-undo.ts';
import { interrupted, notDone } from './results.ts';

const REMEMBERED_CRASHES = 1000;
/** A watchdog's wait, memory training and a boot. */
const LONGEST_REBOOT_SECONDS = 900;

async function resultOfUnfinished(bench: Bench, intent: Intent, rebooted: boolean): Promise<WorkResult> {
  if (!rebooted || intent.stopping) {
    return notDone(intent.trial !== null, interrupted(rebooted ? 'a shutdown' : 'the end of the agent'));
  }
  if (await bench.freezeGuard.didAgentDieIn(intent))
    return notDone(intent.trial !== null, interrupted('the end of the agent'));
  if (intent.trial === null) {
    const message = 'The host crashed during the change, and is back at its BIOS values.';
    return notDone(false, new CorefleetError('failed', 'host_crashed', message));
  }
  const { offsets } = intent.trial.attempt;
  const outcome = (await bench.kernel()).lastBootEnding();
  return { kind: 'trial', outcome, offsets: Object.keys(offsets).length > 0 ? offsets : null };
}

function halfUndone(stuck: string): WorkResult {
  const message = `${interrupted('the end of the agent').message} ${stuck}`;
  return notDone(false, new CorefleetError('failed', 'undo_failed', message));
}

async function reportOfUnfinished(
  bench: Bench,
  intent: Intent,
  rebooted: boolean,
  stuck: string | null,
): Promise<WorkReport> {
  const result = stuck === null ? await resultOfUnfinished(bench, intent, rebooted) : halfUndone(stuck);
  const elapsedSeconds = Math.max(0, bench.host.clock.nowMs() - intent.startedAtMs) / 1000;
  // Only the wall clock spans a reboot, and it may have been stepped. Nor is time that a host stayed away the trial's.
  const mostSeconds = (intent.trial?.deadlineSeconds ?? 0) + (rebooted ? LONGEST_REBOOT_SECONDS : 0);
  const hostSeconds = Math.min(elapsedSeconds, mostSeconds);
  return { orderId: intent.orderId, runId: intent.runId, result, hostSeconds, rebooted };
}

function withCrash({ crashes, intent }: JournalState, { result }: WorkReport): JournalState['crashes'] {
  if (!intent?.trial || result.kind !== 'trial' || result.outcome.cause !== 'host-crash') return crashes;
  const { contextId, attempt } = intent.trial;
  const notCovered = crashes.filter((old) => old.contextId !== contextId || !repeatsCrash(old.crash, attempt));
  return [...notCovered, { contextId, crash: attempt }].slice(-REMEMBERED_CRASHES);
}

/** An order under way, and a profile that backs off for the crash, come before a power policy as its cause. */
function hasOtherCause({ intent, service }: JournalState, after: ServiceRecord): boolean {
  return intent !== null || after.current?.backOffs.length !== service.current?.backOffs.length;
}

async function newBoot(bench: Bench): Promise<Partial<JournalState>> {
  const { host, stateDirectory, bootId, journal } = bench;
  const { agentRunning, intent, boot, consent } = journal.state;
  const wasCutShort = intent ? !intent.stopping : agentRunning && !(await bench.stopNote.isOf(boot.bootId));
  const crashed = wasCutShort && !(await bench.freezeGuard.didAgentDieIn(intent));
  const reset = await bench.freezeGuard.explainReset(intent);
  const service = await serviceAfterReboot(bench, crashed);
  const crash = hasOtherCause(journal.state, service) ? 'provoked' : 'crash';
  await judgePolicies({ host, stateDirectory, bootId: boot.bootId }, crashed ? crash : 'clean-stop');
  return {
    service,
    boot: { bootId, after: crashed ? 'crash' : 'clean-stop', ...reset },
    agentRunning: false,
    consent: outlastsBoot(journal.state) ? consent : { ...consent, runId: null },
    ...SMU_AT_BOOT,
  };
}

/**
 * Makes sense of what the last holder of the lock left. An intent from another boot is a crash, unless a clean
 * stop had begun. One from this boot is an interruption: it blames no offset, and its writes are taken back.
 */
export async function recover(bench: Bench): Promise<void> {
  const { journal, curve, bootId } = bench;
  const { intent, boot, restoreOwed, undoOwed } = journal.state;
  const rebooted = boot.bootId !== bootId;
  const undo = undoOwed ?? intent?.change?.undo;
  if (!rebooted && intent?.watchdog) await stopAbandonedWatchdog(bench.host, intent.watchdog);
  if (!rebooted && undo) await takeBack(bench, undo);
  if (!rebooted && (restoreOwed || intent?.writes)) await curve.restoreBaseline();
  const stuck = !rebooted && intent?.powerUndo ? await takeBackPower(bench, intent.powerUndo) : null;
  const report = intent && (await reportOfUnfinished(bench, intent, rebooted, stuck));
  const booted = rebooted && (await newBoot(bench));
  if (rebooted || report) {
    await journal.update((state) => ({
      ...booted,
      ...(intent &&
        report && { crashes: withCrash(state, report), ...finishing(state, report, intent.fromController) }),
    }));
  }
  await journal.mend();
  // Without a core map there may be cores that Linux does not show, so a baseline by core would have holes.
  if (journal.state.allCoreBaseline !== null && (await bench.equipment.smu()).curve === null) return;
  const baseline = journal.state.baseline === null ? await bench.baseline() : null;
  if (baseline === null) return;
  await journal.update(() => ({ baseline }));
  await bench.bootBaseline.share(baseline);
}
