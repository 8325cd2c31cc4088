import type { MachineCheck } from '#libs/contracts';
import { type Host, type Machine, readOptionalText } from '#libs/hardware';
import type { Incident } from '../kernel/incidents.ts';
import { MAX_MACHINE_CHECKS } from '../kernel/last-boot.ts';
import { type HardwareError, type LogLine, locate } from '../kernel/machine-checks.ts';
import type { KernelWatch } from '../kernel/watch.ts';
import type { CoreLoad } from './core-load.ts';
import { inconclusive, type Setback, type Warnings } from './setback.ts';

/** What the kernel had to say during one trial. */
export class KernelEvidence {
  readonly machineChecks: MachineCheck[] = [];
  readonly setbacks: Setback[] = [];
  /** Bad data from outside the processor was about, which explains wrong results and dead processes. */
  hasUncorrectedPlatformError = false;
  private oomKillsAtStart: number | null = null;
  private oomKillsOfOthers = 0;
  private isOomKillLogged = false;
  private lastReadMs = 0;

  constructor(
    private readonly host: Host,
    private readonly machine: Machine,
    private readonly watch: KernelWatch,
    private readonly loads: readonly CoreLoad[],
    private readonly warnings: Warnings,
  ) {}

  /**
   * Takes up what was logged since the trial before. Corrected errors are logged late, so one that names a core
   * still counts against that core. The rest would fall on a load that had not begun, and is only reported.
   */
  async begin(): Promise<void> {
    for (const gap of this.watch.gaps) this.warnings.add(`${gap.reason} ${gap.remedy}`);
    if (this.loads.length > 0) this.oomKillsAtStart = await this.countOomKills();
    const news = await this.watch.news();
    this.lastReadMs = this.host.clock.monotonicMs();
    if (news === null) return;
    for (const error of news.errors) {
      const { blamedCore } = this.keep(error);
      const detail = `Before this trial: ${error.text}`;
      if (blamedCore === null) this.warnings.add(detail);
      else this.add({ verdict: 'mce', cause: null, detail, blamedCore, atMs: null });
    }
    for (const { text } of news.incidents) this.warnings.add(`Before this trial: ${text}`);
    if (news.lost !== null) this.warnings.add(`Before this trial: ${news.lost}`);
  }

  async read(): Promise<void> {
    const news = await this.watch.news();
    if (news !== null) {
      for (const error of news.errors) this.takeError(error);
      for (const incident of news.incidents) this.takeIncident(incident);
      if (news.lost !== null) this.add(inconclusive('log-gap', `${news.lost} A machine check may have been missed.`));
    }
    this.lastReadMs = this.host.clock.monotonicMs();
  }

  /** The counter covers a log that cannot be read. Kills that the log pins on other programs do not count. */
  async sawOomKill(): Promise<boolean> {
    if (this.isOomKillLogged || this.oomKillsAtStart === null) return this.isOomKillLogged;
    return ((await this.countOomKills()) ?? 0) - this.oomKillsAtStart > this.oomKillsOfOthers;
  }

  private takeError(error: HardwareError): void {
    const { blamedCore } = this.keep(error);
    if (error.origin !== 'platform') {
      this.add({ verdict: 'mce', cause: null, detail: error.text, blamedCore, atMs: this.timeOf(error) });
      return;
    }
    this.hasUncorrectedPlatformError ||= error.corrected === false;
    this.add(inconclusive('platform-error', `An error arose outside the cores. Check RAM and fabric: ${error.text}`));
  }

  private takeIncident(incident: Incident): void {
    const { kind, pid, text } = incident;
    const owner = pid === null ? undefined : this.loads.find((load) => load.owns(pid));
    if (kind === 'kernel-fault') {
      this.add({
        verdict: 'crash',
        cause: 'kernel-fault',
        detail: text,
        blamedCore: null,
        atMs: this.timeOf(incident),
      });
    } else if (kind === 'segfault') {
      if (owner === undefined) this.warnings.add(`Another program crashed: ${text}`);
      else owner.noteFault(text);
    } else if (owner !== undefined || incident.isStressTool) {
      this.isOomKillLogged = true;
    } else {
      this.oomKillsOfOthers++;
      this.warnings.add(`Another program was killed for lack of memory: ${text}`);
    }
  }

  private keep(error: HardwareError): MachineCheck {
    const check = locate(error, this.machine);
    if (this.machineChecks.length < MAX_MACHINE_CHECKS) this.machineChecks.push(check);
    return check;
  }

  /** The first of each kind is enough, however many a storm brings. */
  private add(setback: Setback): void {
    const { verdict, cause, blamedCore } = setback;
    const isKnown = this.setbacks.some(
      (it) => it.verdict === verdict && it.cause === cause && it.blamedCore === blamedCore,
    );
    if (!isKnown) this.setbacks.push(setback);
  }

  /** The log's clock drifts from ours, so its stamp is trusted only within the span since the last read. */
  private timeOf({ uptimeSeconds }: LogLine): number {
    const ageMs = Math.max(0, this.host.clock.uptimeMs() - uptimeSeconds * 1000);
    return Math.max(this.lastReadMs, this.host.clock.monotonicMs() - ageMs);
  }

  private async countOomKills(): Promise<number | null> {
    const text = await readOptionalText(this.host, '/proc/vmstat').catch(() => null);
    const count = /^oom_kill (\d+)/m.exec(text ?? '')?.[1];
    return count === undefined ? null : Number(count);
  }
}
