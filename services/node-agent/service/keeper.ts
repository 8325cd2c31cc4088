import { randomUUID } from 'node:crypto';
import type { ServiceNotice } from '#libs/contracts';
import type { Host } from '#libs/hardware';
import { type Logger, Loop } from '#libs/runtime';
import { sameData } from '#libs/tuning';
import type { Worker } from '../work/worker.ts';
import type { ServiceRecord } from './record.ts';
import { amend, MIN_SUSPEND_MS, settle, sleptMsOf } from './settle.ts';

/** These are real time. Only the delay after a boot is on the host's clock, which a loop must not keep running. */
const TICK_MS = 1000;
const READ_BACK_MS = 30_000;
const TIDY_MS = 30_000;
/** After a trial has crashed the host, its job has this long to go on before the profile returns. */
const JOB_RETURN_MS = 60_000;
/** For a profile that the SMU does not take, in one run of the agent. */
const MAX_RETRIES = 10;

/** Keeps the profile in service between orders, and sees that no write is left behind. It needs no controller. */
export class Keeper {
  /** Called after each look, which may have left something to tell. */
  onNews: () => void = () => {};
  private readonly loop: Loop;
  private readonly told = new Set<string>();
  private waiting = new AbortController();
  private isDue = false;
  private isStopped = false;
  private sleptMs: number;
  private jobMayReturnUntilMs = performance.now() + JOB_RETURN_MS;
  private readBackAtMs = performance.now() + READ_BACK_MS;
  private tidyAtMs = performance.now() + TIDY_MS;
  private retries = 0;
  /** Such a look is tried again with the next read-back, so that an SMU in trouble is not written at every tick. */
  private hasThrown = false;
  private settledOn: unknown = null;

  constructor(
    private readonly host: Host,
    private readonly worker: Worker,
    private readonly log: Logger,
  ) {
    this.sleptMs = sleptMsOf(host.clock);
    this.loop = new Loop({ name: 'profile', log, intervalMs: TICK_MS, pass: () => this.tick().then(() => false) });
  }

  private get record(): ServiceRecord {
    return this.worker.service;
  }

  /** Also one whose rollback was cut short. */
  private get hasProfile(): boolean {
    return this.record.current !== null || this.record.status.profile !== null;
  }

  /** Resolves once the record says what this boot means for the profile. Applying it waits for the delay. */
  async start(): Promise<void> {
    if (this.hasProfile) {
      await this.look().catch((error) => this.log.warn({ err: error }, 'could not look after the profile'));
    }
    if (this.isStopped) return;
    this.waitOutDelay();
    this.loop.start();
  }

  stop(): Promise<void> {
    this.isStopped = true;
    this.waiting.abort();
    return this.loop.stop();
  }

  /** The controller has let go of the host. */
  noteRelease(): void {
    this.jobMayReturnUntilMs = 0;
    this.loop.wake();
  }

  /**
   * Hands over, oldest first, each step that `send` has not taken yet. True if there was one.
   * `remind` adds the status, for a controller that may be new or restored from a backup.
   */
  async tell(send: (notice: ServiceNotice) => Promise<void>, remind: boolean): Promise<boolean> {
    const { outbox, status } = this.record;
    const untold = outbox.filter(({ id }) => !this.told.has(id));
    for (const notice of untold) {
      await send(notice);
      this.told.add(notice.id);
    }
    if (remind && status.profile) await send({ id: randomUUID(), step: { type: 'ProfileStateChanged', status } });
    return untold.length > 0;
  }

  private waitOutDelay(): void {
    this.waiting.abort();
    this.waiting = new AbortController();
    const { signal } = this.waiting;
    const { current } = this.record;
    this.isDue = current === null;
    if (current === null) return;
    void this.host.clock.sleep(current.bootDelaySeconds * 1000, signal).then(() => {
      if (signal.aborted) return;
      this.isDue = true;
      this.loop.wake();
    });
  }

  private get mayApply(): boolean {
    return this.isDue && (this.record.holder !== 'trial' || performance.now() > this.jobMayReturnUntilMs);
  }

  private async tick(): Promise<void> {
    const sleptMs = sleptMsOf(this.host.clock);
    if (sleptMs - this.sleptMs > MIN_SUSPEND_MS) {
      this.sleptMs = sleptMs;
      this.waitOutDelay();
    }
    if (this.worker.isHeld) return;
    if (performance.now() >= this.tidyAtMs) {
      this.tidyAtMs = performance.now() + TIDY_MS;
      await this.worker.tidyUp();
    }
    if (this.hasProfile && (await this.hasNews())) await this.look();
    if (this.told.size > 0 && !this.worker.hasUnfinishedWork) await this.forgetTold();
  }

  /** Takes no lock, so that a quiet host is never kept from a local command. */
  private async hasNews(): Promise<boolean> {
    if (performance.now() >= this.readBackAtMs) {
      this.readBackAtMs = performance.now() + READ_BACK_MS;
      if (this.hasThrown || (this.record.status.state === 'failed' && this.retries++ < MAX_RETRIES)) return true;
      await this.worker.refreshOffsets();
      if (await this.worker.isBehindHost()) return true;
    }
    return !sameData(await this.signs(), this.settledOn);
  }

  /** All that can be seen at no cost. While it stays the same, so would the outcome of a look. */
  private async signs(): Promise<unknown> {
    const { holder, status } = this.record;
    const latestCheck = (await this.worker.coreChecks()).at(-1)?.uptimeSeconds ?? null;
    return [holder, status.state, this.mayApply, this.sleptMs, this.worker.offsets, latestCheck];
  }

  private async look(): Promise<void> {
    const before = await this.signs();
    // What was seen before it, so that nothing which happened meanwhile is missed. That costs one more look.
    this.settledOn = before;
    this.hasThrown = true;
    const isDone = await this.worker.betweenOrders((bench) => settle(bench, this.mayApply ? 'apply' : 'keep'));
    this.hasThrown = false;
    if (!isDone) this.settledOn = null;
    this.onNews();
  }

  private async forgetTold(): Promise<void> {
    const told = [...this.told];
    const isDone = await this.worker.betweenOrders((bench) =>
      amend(bench, (record) => ({ ...record, outbox: record.outbox.filter(({ id }) => !told.includes(id)) })),
    );
    if (isDone) for (const id of told) this.told.delete(id);
  }
}
