import { randomUUID } from 'node:crypto';
import type { Order, PolicyNotice } from '#libs/contracts';
import { type Logger, Loop } from '#libs/runtime';
import { openSchedules, sameData } from '#libs/tuning';
import type { Worker } from '../work/worker.ts';
import { minuteOn, refusalIn, type Site } from './converge.ts';
import { acquitted, hasServedProbation } from './crash-loop.ts';
import { findDrift } from './drift.ts';
import { emptyRecord, loadRecord, type PolicyRecord, saveRecord } from './record.ts';
import { mendable, reapply, seeToDrift, waiting } from './upkeep.ts';

/** These are real time. Only schedules and probation go by the host's clock, which is read and never slept on. */
const TICK_MS = 1000;
/** A run that has sent no order for this long has lost its controller, and the policies wait for it no longer. */
const RUN_RETURN_MS = 600_000;
/** Checks in a row that found something to mend, after which it counts as a fight. */
const MENDS_TOLD = 3;

type Task = (record: PolicyRecord) => Promise<PolicyRecord>;

/** Keeps the host's policies between orders. It needs no controller. */
export class PolicyKeeper {
  /** Called when there may be something to tell. */
  onNews: () => void = () => {};
  private readonly loop: Loop;
  private readonly told = new Set<string>();
  private record: PolicyRecord;
  private isRead = false;
  private isStopped = false;
  /** An order may have changed the record or a setting, so each is followed by a fresh look. */
  private seenOrder: string | null = null;
  private lastOrderAtMs = performance.now();
  private releasedRun: string | null = null;
  private checkedAtMs = -Infinity;
  private mendsInARow = 0;
  private open = { key: '', schedules: [] as string[] };

  constructor(
    private readonly site: Site,
    private readonly worker: Worker,
    private readonly log: Logger,
  ) {
    this.record = emptyRecord(site.bootId);
    this.loop = new Loop({ name: 'policies', log, intervalMs: TICK_MS, pass: () => this.tick().then(() => false) });
  }

  /** Resolves once the settings are back after a boot, or are known to have to wait. */
  async start(): Promise<void> {
    await this.tick().catch((error) => this.log.warn({ err: error }, 'could not look after the policies'));
    if (!this.isStopped) this.loop.start();
  }

  stop(): Promise<void> {
    this.isStopped = true;
    return this.loop.stop();
  }

  noteOrder({ type, runId }: Order): void {
    this.lastOrderAtMs = performance.now();
    this.releasedRun = type === 'stop' ? runId : null;
  }

  /**
   * Hands over, oldest first, each step that `send` has not taken yet.
   * `remind` adds the status, for a controller that may be new, or may think that a wiped host still has its policies.
   */
  async tell(send: (notice: PolicyNotice) => Promise<void>, remind: boolean): Promise<void> {
    // An unreadable record is the loop's to log. It must not hold back other reports.
    await this.catchUp().catch(() => {});
    const { outbox, status } = this.record;
    for (const notice of outbox.filter(({ id }) => !this.told.has(id))) {
      await send(notice);
      this.told.add(notice.id);
    }
    for (const id of this.told) if (!outbox.some((notice) => notice.id === id)) this.told.delete(id);
    if (remind && this.isRead) await send({ id: randomUUID(), step: { type: 'PolicyStatusChanged', status } });
  }

  private async catchUp(): Promise<void> {
    const { orderId = null, result } = this.worker.lastReport ?? {};
    if (this.isRead && orderId === this.seenOrder) return;
    // No trial changes the record, and a session has thousands.
    if (!this.isRead || result?.kind !== 'trial') {
      const before = this.record;
      const loaded = await loadRecord(this.site);
      if (this.record === before) this.record = loaded;
    }
    this.isRead = true;
    this.seenOrder = orderId;
    this.lastOrderAtMs = performance.now();
    this.checkedAtMs = -Infinity;
  }

  /** The last order of a run that has not been noted as over. The journal keeps it through a crash of the host. */
  private get openRun(): { runId: string; orderId: string } | null {
    const report = this.worker.lastReport;
    if (report === null || report.orderId === this.record.releasedAfter) return null;
    return report.result.kind === 'change' || report.result.kind === 'problem' ? null : report;
  }

  private async tick(): Promise<void> {
    if (this.worker.isHeld) return;
    await this.catchUp();
    if (this.record.policies.length === 0 && this.record.boot.originals.length === 0) return;
    const run = this.openRun;
    if (run && run.runId !== this.releasedRun && performance.now() < this.lastOrderAtMs + RUN_RETURN_MS) {
      if (this.record.status.state !== 'waiting') await this.underLock(async (record) => waiting(record));
      return;
    }
    if (run) await this.underLock(async (record) => ({ ...record, releasedAfter: run.orderId }));
    if (hasServedProbation(this.site, this.record)) await this.underLock(async (record) => acquitted(record));
    const { boot, status } = this.record;
    if (boot.inForce === null) return this.apply(boot.originals.length === 0 ? 'boot' : 'retry');
    if (!sameData(this.openSchedules(), status.schedules)) return this.apply('schedule');
    if (status.state === 'waiting') return this.apply('retry');
    const restMs = 1000 * Math.min(...this.record.policies.map(({ checkSeconds }) => checkSeconds));
    if (performance.now() >= this.checkedAtMs + restMs) await this.check();
  }

  private async apply(cause: 'boot' | 'schedule' | 'retry'): Promise<void> {
    await this.underLock((record) => reapply(this.site, record, cause));
  }

  /** The comparison takes no lock, so that a quiet host is never kept from a local command. */
  private async check(): Promise<void> {
    const { boot, status } = this.record;
    const drift = await findDrift(this.site, boot);
    const mustMend = mendable(this.record, drift).length > 0;
    const isFight = mustMend && this.mendsInARow >= MENDS_TOLD;
    if (mustMend || !sameData(drift, status.drift)) {
      if (!(await this.underLock((record) => seeToDrift(this.site, record, isFight)))) return;
    } else if (refusalIn(status.notes) !== null && drift.length === 0) {
      // What was missing at boot, such as a driver, may be there by now.
      await this.apply('retry');
    } else if (status.state === 'withdrawn') {
      // This reads the record again, since a local command may have cleared the host.
      await this.underLock(async (record) => record);
    }
    this.mendsInARow = mustMend ? this.mendsInARow + 1 : 0;
    this.checkedAtMs = performance.now();
  }

  /** Worked out once a minute, since time zones are slow. */
  private openSchedules(): string[] {
    const { policies, status } = this.record;
    const now = minuteOn(this.site);
    const key = JSON.stringify([now, status.policies]);
    if (key !== this.open.key) this.open = { key, schedules: openSchedules(policies, now) };
    return this.open.schedules;
  }

  /** False if someone else has the host, or has had it since the look that led here. */
  private async underLock(task: Task): Promise<boolean> {
    if ((this.worker.lastReport?.orderId ?? null) !== this.seenOrder) return false;
    const isDone = await this.worker.betweenOrders(async () => {
      const stored = await loadRecord(this.site);
      const record = await task({ ...stored, outbox: stored.outbox.filter(({ id }) => !this.told.has(id)) });
      this.record = sameData(record, stored) ? stored : await saveRecord(this.site, record);
    });
    this.onNews();
    return isDone;
  }
}
