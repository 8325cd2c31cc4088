import {
  type Boot,
  changesNothing,
  type Inventory,
  type LoggedMachineCheck,
  type Offsets,
  RefusedError,
  type Telemetry,
  type Work,
  type WorkReport,
  type WorkResult,
} from '#libs/contracts';
import { type Host, type Lock, readBootId, readMachine } from '#libs/hardware';
import { HeldLatency } from '#libs/power';
import { watchKernel } from '#libs/stress';
import { sameData } from '#libs/tuning';
import { FreezeGuard } from '../care/freeze-guard.ts';
import { type Limits, SYSTEM_RUN_DIRECTORY } from '../config.ts';
import { operationNamed, runOperation } from '../operations/operations.ts';
import { afterWork, beforeLoad } from '../service/around-work.ts';
import type { ServiceRecord } from '../service/record.ts';
import { Bench, type Fixtures } from './bench.ts';
import { BootBaseline } from './boot-baseline.ts';
import { setConsent } from './consent.ts';
import { IN_OC_MODE, once } from './equipment.ts';
import { takeBack, UNDO_FAILED } from './guarded-change.ts';
import { RESTORE_FAILED, WriteFailedError } from './guarded-curve.ts';
import { finishing, type Intent, Journal } from './journal.ts';
import { recover } from './recovery.ts';
import { restingCores } from './resting-cores.ts';
import { cancelled, interrupted, notDone } from './results.ts';
import { StopNote } from './stop-note.ts';
import { runTrial } from './trial.ts';

export interface WorkerSettings {
  readonly stateDirectory: string;
  /** The same for every corefleet on the host, and emptied by a reboot. */
  readonly runDirectory?: string;
  readonly limits: Limits;
  /** False keeps trials from using the watchdog. */
  readonly watchdog?: boolean;
  /** An agent keeps its reports for the controller. A local command only prints them. */
  readonly role: 'agent' | 'local';
}

export interface Assignment {
  readonly runId: string;
  readonly orderId: string;
  readonly work: Work;
}

/** Every Linux has it and every user can open it, so all writers meet at one lock, with no file to create. */
const HOST_LOCK_PATH = '/sys/devices/system/cpu';
const LOCK_WAIT_SECONDS = 1;

const isBusy = (error: unknown): boolean => error instanceof RefusedError && error.code === 'host_busy';

/** Carries out work on one host, one piece at a time. The agent and local commands both go through it. */
export class Worker {
  /** As last read or written; null when not known. */
  offsets: Offsets | null = null;
  private readonly fixtures: Fixtures;
  private bench: Bench;
  private lock: Lock | null = null;
  private taking: Promise<void> | null = null;
  private stopping = false;
  private isPerforming = false;
  /** The latest report that the journal could not take. */
  private unsaved: WorkReport | null = null;
  private chore: Promise<unknown> | null = null;

  private constructor(
    host: Host,
    private readonly settings: WorkerSettings,
    bootId: string,
    journal: Journal,
  ) {
    this.fixtures = {
      host,
      stateDirectory: settings.stateDirectory,
      bootId,
      limits: settings.limits,
      kernel: once(async () => watchKernel(host, await readMachine(host))),
      bootBaseline: new BootBaseline(host, settings.runDirectory ?? SYSTEM_RUN_DIRECTORY, bootId),
      freezeGuard: new FreezeGuard(host, settings.stateDirectory, settings.watchdog ?? true),
      stopNote: new StopNote(host, settings.stateDirectory),
      latencyHolder: settings.role === 'agent' ? new HeldLatency(host, settings.stateDirectory, bootId) : null,
      onOffsetsSeen: (offsets): void => {
        this.offsets = offsets;
      },
    };
    this.bench = new Bench(this.fixtures, journal);
  }

  /** Changes nothing, and needs no lock. */
  static async open(host: Host, settings: WorkerSettings): Promise<Worker> {
    const bootId = await readBootId(host);
    return new Worker(host, settings, bootId, await Journal.load(host, settings.stateDirectory, bootId));
  }

  get boot(): Boot {
    const { boot } = this.bench.journal.state;
    return boot.bootId === this.fixtures.bootId ? boot : { bootId: this.fixtures.bootId, after: null };
  }

  get latencyHolder(): HeldLatency | null {
    return this.fixtures.latencyHolder;
  }

  get lastReport(): WorkReport | null {
    return this.bench.journal.state.report;
  }

  /** An order was cut short, or a write is still to be taken back. `take` sees to both. */
  get hasUnfinishedWork(): boolean {
    const { intent, restoreOwed, undoOwed } = this.bench.journal.state;
    return restoreOwed || undoOwed !== null || intent?.fromController === true;
  }

  get service(): ServiceRecord {
    return this.bench.journal.state.service;
  }

  /** An order is under way, or its job keeps the host for the next. */
  get isHeld(): boolean {
    return this.isPerforming || this.lock !== null || this.taking !== null;
  }

  /** Whether the context, or a local command, has moved on from what this worker knows. */
  async isBehindHost(): Promise<boolean> {
    const { host, bootId } = this.fixtures;
    const { service, consent } = (await Journal.load(host, this.settings.stateDirectory, bootId)).state;
    return !sameData([service, consent], [this.service, this.bench.journal.state.consent]) || this.bench.isOutdated();
  }

  /**
   * Takes back what the SMU refused to, and what a killed local command left. It takes the lock only if the journal
   * shows either. An intent's owner holds the lock for as long as it lives, so live work is left alone.
   */
  async tidyUp(): Promise<void> {
    const { host, bootId } = this.fixtures;
    const { intent, restoreOwed, undoOwed } = (await Journal.load(host, this.settings.stateDirectory, bootId)).state;
    // A debt that a local command has paid is still owed in this worker's copy.
    if (intent || restoreOwed || undoOwed || this.hasUnfinishedWork) await this.betweenOrders(async () => {});
  }

  async coreChecks(): Promise<Omit<LoggedMachineCheck, 'bootId'>[]> {
    return (await this.fixtures.kernel()).coreChecks();
  }

  /** Runs a short task of the agent's own as the host's one writer. False if someone else has the host. */
  async betweenOrders(task: (bench: Bench) => Promise<unknown>): Promise<boolean> {
    if (this.isHeld || this.chore || this.stopping) return false;
    const chore = this.take()
      .then(() => this.payDebts())
      .then(() => task(this.bench))
      .finally(() => this.unlock());
    this.chore = chore.catch(() => {});
    try {
      await chore;
      return true;
    } catch (error) {
      if (isBusy(error)) return false;
      throw error;
    } finally {
      this.chore = null;
    }
  }

  hasFinished(orderId: string): boolean {
    return this.bench.journal.state.finished.includes(orderId);
  }

  inventory(): Promise<Inventory> {
    return this.bench.inventory();
  }

  async refreshOffsets(): Promise<void> {
    await this.bench.curve.readIfAble();
  }

  async telemetry(): Promise<Telemetry> {
    return (await this.bench.equipment.sensors()).telemetry(await restingCores(this.bench));
  }

  /** Each machine check of this boot once, whether or not a trial saw it. */
  async takeMachineChecks(): Promise<LoggedMachineCheck[]> {
    const { kernel, bootId } = this.fixtures;
    return (await (await kernel()).takeMachineChecks()).map((check) => ({ ...check, bootId }));
  }

  /** Runs an operation that changes nothing, even in the middle of a trial. */
  async answer(operation: string, input: unknown): Promise<unknown> {
    const name = operationNamed(operation);
    if (!changesNothing(name, input))
      throw new RefusedError('not_a_read', `${name} changes the host, so it needs an order.`);
    return runOperation(new Bench(this.fixtures, this.bench.journal), name, input);
  }

  /** Becomes the host's one writer, and tidies up after the last. It stays so until `release`. */
  take(): Promise<void> {
    this.taking ??= this.lockAndRecover().finally(() => {
      this.taking = null;
    });
    return this.taking;
  }

  private async lockAndRecover(): Promise<void> {
    if (this.lock) return this.saveLateReport();
    const { host, bootId, stopNote } = this.fixtures;
    if (this.settings.role === 'agent' && !this.stopping) await stopNote.withdraw(bootId);
    this.lock = await host.files.lock(HOST_LOCK_PATH, LOCK_WAIT_SECONDS);
    if (!this.lock) {
      const message = 'Another corefleet is tuning, stressing or changing this host. Wait for it to end, or stop it.';
      throw new RefusedError('host_busy', message);
    }
    try {
      const journal = await Journal.load(host, this.settings.stateDirectory, bootId);
      this.bench = new Bench(this.fixtures, journal);
      await this.saveLateReport();
      await recover(this.bench);
      if (this.settings.role === 'agent' && !journal.state.agentRunning && !this.stopping) {
        await journal.update(() => ({ agentRunning: true }));
      }
    } catch (error) {
      await this.unlock();
      throw error;
    }
  }

  /** Or its intent would read as work that never ended. */
  private async saveLateReport(): Promise<void> {
    const { unsaved, bench } = this;
    if (unsaved && bench.journal.state.intent?.orderId === unsaved.orderId) await this.saveReport(unsaved);
  }

  private saveReport(report: WorkReport): Promise<void> {
    return this.bench.journal.update((state) => finishing(state, report, this.settings.role === 'agent'));
  }

  /** Call when a run is over, however it ended. */
  async endConsent(runId: string): Promise<void> {
    await this.chore;
    if (this.bench.journal.state.consent.runId !== runId) return;
    const end = (): Promise<void> => this.giveConsent(null);
    await (this.lock ? end() : this.betweenOrders(end));
  }

  async release(): Promise<void> {
    await this.chore;
    if (this.lock) await this.saveLateReport().catch(() => {});
    await this.unlock();
  }

  private async unlock(): Promise<void> {
    const { lock } = this;
    this.lock = null;
    await lock?.release();
  }

  /** Call first thing at a shutdown, and cancel the work after: the machine may be gone before the clean-up is. */
  async noteCleanStop(): Promise<void> {
    this.stopping = true;
    await this.chore;
    const isAgent = this.settings.role === 'agent';
    try {
      await this.take();
    } catch (error) {
      if (isAgent) await this.fixtures.stopNote.write(this.fixtures.bootId);
      if (isAgent && isBusy(error)) return;
      throw error;
    }
    await this.bench.journal.update(({ intent, agentRunning }) => ({
      agentRunning: agentRunning && !isAgent,
      intent: intent && { ...intent, stopping: true },
    }));
  }

  /** Never rejects: whatever goes wrong is the report's result. `prepare` runs once the host is ours. */
  async perform(assignment: Assignment, signal: AbortSignal, prepare?: () => Promise<void>): Promise<WorkReport> {
    this.isPerforming = true;
    await this.chore;
    const report = await this.carryOut(assignment, signal, prepare);
    // If this fails, the keeper's next look says why.
    if (this.lock) await afterWork(this.bench, assignment.work, report.result).catch(() => {});
    this.isPerforming = false;
    return report;
  }

  private async carryOut(
    assignment: Assignment,
    signal: AbortSignal,
    prepare?: () => Promise<void>,
  ): Promise<WorkReport> {
    const { runId, orderId, work } = assignment;
    const { clock } = this.fixtures.host;
    const startedUptimeMs = clock.uptimeMs();
    const result = await this.attempt(assignment, signal, prepare).catch((error) =>
      notDone(work.kind === 'trial', error),
    );
    const hostSeconds = Math.max(0, clock.uptimeMs() - startedUptimeMs) / 1000;
    const report: WorkReport = { runId, orderId, result: this.blameShutdown(result), hostSeconds, rebooted: false };
    if (this.lock) {
      // The result is true even if the disk cannot hold it. It is sent, and no other work begins until it is saved.
      await this.saveReport(report).catch(() => {
        if (this.bench.journal.state.intent?.orderId === orderId) this.unsaved = report;
      });
    }
    // A change may have altered the context.
    if (work.kind === 'change') this.bench = new Bench(this.fixtures, this.bench.journal);
    return report;
  }

  private blameShutdown(result: WorkResult): WorkResult {
    if (!this.stopping || result.kind !== 'trial' || result.outcome.cause !== 'cancelled') return result;
    const detail = interrupted('a shutdown').message;
    return { ...result, outcome: { ...result.outcome, cause: 'interrupted', detail } };
  }

  private async attempt(
    { runId, orderId, work }: Assignment,
    signal: AbortSignal,
    prepare?: () => Promise<void>,
  ): Promise<WorkResult> {
    await this.take();
    // Before `prepare`, which may give the host back to its other users.
    if (!signal.aborted && work.kind !== 'inspect') await this.payDebts();
    if (!signal.aborted) await prepare?.();
    if (signal.aborted) throw this.stopping ? interrupted('a shutdown') : cancelled();
    if (work.kind === 'inspect' && work.consent) await this.tryCommands(this.intentFor(runId, orderId));
    else if (this.bench.journal.state.consent.runId !== runId) await this.giveConsent(null);
    if (work.kind === 'inspect') return this.inspect();
    if (work.kind !== 'change') await this.requireContext(work.contextId);
    const { bench } = this;
    if (work.kind === 'apply' || (work.kind === 'trial' && work.trial.offsets)) await this.refuseOcMode();
    if (work.kind === 'trial') await beforeLoad(bench, work.trial, this.settings.role === 'agent' ? 'apply' : 'keep');
    const intent = this.intentFor(runId, orderId);
    if (work.kind === 'trial') {
      const result = await runTrial(bench, work.trial, intent, signal);
      if (result.kind === 'trial' && result.outcome.verdict === 'pass') await this.requireContext(work.contextId);
      return result;
    }
    await bench.journal.update(() => ({ intent }));
    if (work.kind === 'change') {
      return { kind: 'change', output: await runOperation(bench, operationNamed(work.operation), work.input, signal) };
    }
    await bench.curve.write(work.offsets);
    return { kind: 'apply' };
  }

  private intentFor(runId: string, orderId: string): Intent {
    return {
      runId,
      orderId,
      fromController: this.settings.role === 'agent',
      startedAtMs: this.fixtures.host.clock.nowMs(),
      writes: null,
      trial: null,
      stopping: this.stopping,
    };
  }

  private async giveConsent(runId: string | null): Promise<void> {
    if (await setConsent(this.bench.journal, runId)) this.bench = new Bench(this.fixtures, this.bench.journal);
  }

  /** Under an intent, although it only reads: nobody knows what an unconfirmed command does to this CPU. */
  private async tryCommands(intent: Intent): Promise<void> {
    const { journal } = this.bench;
    await journal.update(() => ({ intent }));
    await this.giveConsent(intent.runId);
    await this.bench.curve.readIfAble();
    await journal.update(() => ({ intent: null }));
  }

  private async payDebts(): Promise<void> {
    const { bench } = this;
    const { restoreOwed, undoOwed } = bench.journal.state;
    if (undoOwed && !(await takeBack(bench, undoOwed))) throw new WriteFailedError(UNDO_FAILED);
    if (restoreOwed && !(await bench.curve.restoreBaseline())) throw new WriteFailedError(RESTORE_FAILED);
  }

  private async refuseOcMode(): Promise<void> {
    const { pboLimits } = (await this.bench.inventory()).context;
    if (pboLimits?.ocMode) throw new RefusedError('oc_mode', `${IN_OC_MODE.reason} ${IN_OC_MODE.remedy}`);
  }

  private async requireContext(contextId: string | null): Promise<void> {
    if (await this.bench.isOutdated()) this.bench = new Bench(this.fixtures, this.bench.journal);
    await this.bench.requireContext(contextId);
  }

  /** A new look: since the last one, an operator may have loaded the driver or installed a tool. */
  private async inspect(): Promise<WorkResult> {
    this.bench = new Bench(this.fixtures, this.bench.journal);
    await recover(this.bench);
    return { kind: 'inspect', inventory: await this.bench.inventory(), offsets: await this.bench.curve.readIfAble() };
  }
}
