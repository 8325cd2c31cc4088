import assert from 'node:assert/strict';
import { deadlineSeconds, messageOf, outcomeOf, type TrialOutcome } from '#libs/contracts';
import { CoreGauge } from './core-gauge.ts';
import { Crew } from './crew.ts';
import { EfficiencyGauge } from './efficiency-gauge.ts';
import { judge } from './judge.ts';
import { KernelEvidence } from './kernel-evidence.ts';
import type { Plan } from './plan.ts';
import type { LoadRequest } from './run-load.ts';
import { inconclusive, type Setback, setupError, Warnings } from './setback.ts';
import { StretchGauge } from './stretch-gauge.ts';
import { watchSuspend } from './suspend.ts';
import { Thermostat } from './thermostat.ts';
import { Timekeeper } from './timekeeper.ts';

/** Also the length of a stop-and-go rest. A tool's output and its exit do not wait for a poll. */
const POLL_MS = 1000;
/** Every poll wakes some core, which an idle watch is there to avoid. */
const IDLE_POLL_MS = 5000;
const MIN_POLL_MS = 50;
/** Dropping the load is a voltage step of its own, and its machine check belongs to this trial. */
const AFTERMATH_MS = 250;
/** Left before the deadline, after the loads have stopped. */
const WIND_DOWN_MS = 5000;

/** Watches one trial from start to verdict. */
export class Supervisor {
  private readonly warnings = new Warnings();
  /** Aborted by whatever must end the trial at once. */
  private readonly alarm = new AbortController();
  private readonly raiseAlarm = (): void => this.alarm.abort(null);
  private readonly crew: Crew;
  private readonly kernel: KernelEvidence;
  private readonly time: Timekeeper;
  private readonly thermostat: Thermostat;
  private readonly gauge: CoreGauge;
  private readonly efficiency: EfficiencyGauge | null;
  private readonly stretch: StretchGauge;
  private readonly checkSuspend: () => Setback | null;
  private readonly giveUpAtMs: number;
  private hasStarted = false;

  constructor(
    private readonly request: LoadRequest,
    plan: Plan,
  ) {
    const { host, sensors, trial } = request;
    this.crew = new Crew(host, trial, plan, this.warnings, this.raiseAlarm);
    this.kernel = new KernelEvidence(request, this.crew.loads, this.warnings);
    this.time = new Timekeeper(host.clock, trial, this.crew.loads);
    this.thermostat = new Thermostat(host.clock, sensors, trial, this.warnings);
    this.gauge = new CoreGauge(sensors, this.crew.loads);
    this.efficiency = trial.measure ? new EfficiencyGauge(sensors, this.crew.loads) : null;
    this.stretch = new StretchGauge(sensors, trial, this.crew.loads);
    this.checkSuspend = watchSuspend(host.clock);
    this.giveUpAtMs = host.clock.monotonicMs() + deadlineSeconds(trial) * 1000 - this.crew.maxStopMs - WIND_DOWN_MS;
  }

  async run(): Promise<TrialOutcome> {
    const { host, signal, trial } = this.request;
    signal?.addEventListener('abort', this.raiseAlarm);
    const ending = await this.watch().catch((error: unknown) =>
      setupError('tool-error', `${trial.load.backend} could not be run or watched: ${messageOf(error)}.`),
    );
    signal?.removeEventListener('abort', this.raiseAlarm);
    const endedAtMs = host.clock.monotonicMs();
    await this.crew.stop();
    if (this.hasStarted) {
      await host.clock.sleep(AFTERMATH_MS);
      await this.kernel.read();
    }
    const isCancelled = signal?.aborted ?? false;
    const loads = this.hasStarted ? this.crew.loads : [];
    const setback = (await judge({ ending, loads, kernel: this.kernel, isCancelled })) ?? this.checkSuspend();
    assert(setback !== null || this.isComplete(), 'a trial that ends early has a reason');
    return this.report(setback, endedAtMs);
  }

  /** Polls until the trial is over. Null means that the loads and the kernel's evidence decide. */
  private async watch(): Promise<Setback | null> {
    const { clock } = this.request.host;
    await this.kernel.begin();
    while (!this.isAlarmed()) {
      const heat = await this.thermostat.check();
      if (heat !== null) return heat;
      if (this.isComplete()) return null;
      if (clock.monotonicMs() >= this.giveUpAtMs) return this.explainOverrun();
      await this.steer();
      await clock.sleep(this.nextPollMs(), this.alarm.signal);
      const setback = this.checkSuspend() ?? (await this.poll());
      if (setback !== null) return setback;
    }
    return null;
  }

  private async poll(): Promise<Setback | null> {
    if (this.alarm.signal.aborted) return null;
    await this.kernel.read();
    if (!this.hasStarted || this.isAlarmed()) return null;
    await this.time.sample();
    const stalled = this.crew.loads.find((load) => load.isStalled);
    if (stalled !== undefined) {
      return inconclusive(
        'stall',
        `The load on core ${stalled.core} stopped making progress. Look for what holds it up.`,
      );
    }
    // A tool that is still starting up would give the voltage of an idle core.
    if (this.time.phase !== 'running' || this.crew.loads.length === 0 || this.time.seconds === 0) return null;
    await this.gauge.sample();
    await this.efficiency?.sample();
    return this.stretch.sample(this.time.seconds);
  }

  private async steer(): Promise<void> {
    const { isCooling, isBlind } = this.thermostat;
    if (this.hasStarted) {
      this.time.steer(isCooling);
    } else if (!isCooling && !isBlind) {
      this.hasStarted = true;
      await this.crew.start(this.request.signal);
      this.time.begin();
    }
  }

  private isAlarmed(): boolean {
    return this.alarm.signal.aborted || this.kernel.setbacks.length > 0;
  }

  private isComplete(): boolean {
    return this.time.remainingSeconds === 0 && !this.crew.loads.some((load) => load.awaitsFirstTest);
  }

  private nextPollMs(): number {
    const pollMs = this.crew.loads.length === 0 ? IDLE_POLL_MS : POLL_MS;
    const remainingMs = this.time.phase === 'held' ? 0 : this.time.remainingSeconds * 1000;
    const untilGivingUpMs = this.giveUpAtMs - this.request.host.clock.monotonicMs();
    return Math.max(MIN_POLL_MS, Math.min(pollMs, remainingMs || pollMs, untilGivingUpMs));
  }

  private explainOverrun(): Setback {
    const { durationSeconds, load } = this.request.trial;
    if (this.time.remainingSeconds === 0) {
      return inconclusive('no-work', `${load.backend} finished no test by the deadline. Give it a longer trial.`);
    }
    const had = `The load had ${Math.floor(this.time.seconds)} of its ${durationSeconds} s by the deadline`;
    return this.thermostat.pauses > 0
      ? inconclusive('heat', `${had}, because it was held for heat. Check the cooling.`)
      : inconclusive('stall', `${had}. Stop other work on these cores.`);
  }

  private report(judged: Setback | null, endedAtMs: number): TrialOutcome {
    const { onStretch, stretchThresholdPercent, load } = this.request.trial;
    const stretchPercent = this.stretch.worstStretch()?.percent ?? null;
    const excess = this.stretch.excess();
    const setback = judged ?? (onStretch === 'fail' ? excess : null);
    if (excess !== null && setback?.verdict !== 'stretch') this.warnings.add(excess.detail);
    if (onStretch === 'fail' && stretchThresholdPercent > 0 && stretchPercent === null && this.crew.loads.length > 0) {
      this.warnings.add('Clock stretch could not be measured.');
    }
    const atMs = setback?.atMs ?? null;
    const seconds = atMs === null ? this.time.seconds : this.time.secondsAt(Math.min(atMs, endedAtMs));
    // In a memory test, a core only reads what the RAM gave it.
    const mayBlame = load.memoryPercent === undefined || setback?.verdict === 'mce';
    return outcomeOf(setback?.verdict ?? 'pass', {
      cause: setback?.cause ?? null,
      detail: setback?.detail ?? null,
      blamedCore: mayBlame ? (setback?.blamedCore ?? null) : null,
      blamedOffset: setback?.blamedOffset ?? null,
      loadSeconds: Math.round(seconds * 1000) / 1000,
      peakFrequencyMhz: this.gauge.peakMhz,
      peakTemperatureCelsius: this.thermostat.peakCelsius,
      stretchPercent,
      readings: this.gauge.readings,
      ...(this.efficiency && { measurement: this.efficiency.result() }),
      heatPauses: this.thermostat.pauses,
      heatPauseSeconds: Math.round(this.thermostat.pausedMs) / 1000,
      machineChecks: this.kernel.machineChecks,
      lateChecks: this.kernel.lateChecks,
      warnings: this.warnings.list(),
    });
  }
}
