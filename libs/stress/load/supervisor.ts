import assert from 'node:assert/strict';
import { deadlineSeconds, isFailure, messageOf, outcomeOf, type TrialOutcome } from '#libs/contracts';
import { CoreGauge } from './core-gauge.ts';
import { Crew } from './crew.ts';
import { EfficiencyGauge } from './efficiency-gauge.ts';
import { judge } from './judge.ts';
import { KernelEvidence } from './kernel-evidence.ts';
import { Pacer } from './pacer.ts';
import { periodsOf } from './periods.ts';
import type { Plan } from './plan.ts';
import type { LoadRequest } from './request.ts';
import { inconclusive, type Setback, setupError, Warnings } from './setback.ts';
import { StretchGauge } from './stretch-gauge.ts';
import { watchSuspend } from './suspend.ts';
import { Thermostat } from './thermostat.ts';
import { Timekeeper } from './timekeeper.ts';

/** A tool's failure and its exit do not wait for a poll. */
const POLL_MS = 1000;
/** Load before a pattern begins. Bursts would spread a tool's start-up over the whole trial. */
const START_UP_SECONDS = 1;
/** A short trial must not be over before its pattern has begun. */
const START_POLL_MS = 250;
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
  private readonly pacer: Pacer;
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
    this.pacer = new Pacer(host.clock, periodsOf(trial), this.crew.loads);
    this.time = new Timekeeper(host.clock, trial, this.crew.loads, this.pacer);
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
    assert(setback !== null || this.time.isComplete, 'a trial that ends early has a reason');
    return this.report(setback, endedAtMs);
  }

  /** Polls until the trial is over. Null means that the loads and the kernel's evidence decide. */
  private async watch(): Promise<Setback | null> {
    const { clock } = this.request.host;
    await this.kernel.begin();
    while (!this.isAlarmed()) {
      const heat = await this.thermostat.check();
      if (heat !== null) return heat;
      if (this.time.isComplete) return null;
      if (clock.monotonicMs() >= this.giveUpAtMs) return this.explainOverrun();
      await this.steer();
      await this.pacer.wait(this.nextPollMs(), this.alarm.signal);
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
    if (this.pacer.phase !== 'running' || this.crew.loads.length === 0 || this.time.seconds === 0) return null;
    await this.gauge.sample();
    await this.efficiency?.sample();
    return this.stretch.sample(this.time.seconds);
  }

  private async steer(): Promise<void> {
    const { isCooling, isBlind } = this.thermostat;
    if (!this.hasStarted) {
      if (isCooling || isBlind) return;
      this.hasStarted = true;
      await this.crew.start(this.request.signal);
      this.pacer.begin();
      this.time.begin();
    } else if (isCooling) {
      this.pacer.hold();
    } else if (!this.isStartingUp() && this.time.remainingSeconds > 0) {
      this.pacer.followPattern();
    } else {
      // Rests would only put off a tool's start, or the end of its last test: in bursts, beyond the deadline.
      this.pacer.runSteadily();
    }
  }

  private isAlarmed(): boolean {
    return this.alarm.signal.aborted || this.kernel.setbacks.length > 0;
  }

  private isStartingUp(): boolean {
    return this.time.seconds < Math.min(START_UP_SECONDS, this.request.trial.durationSeconds / 2);
  }

  private nextPollMs(): number {
    const isHeld = this.pacer.phase === 'held';
    const awaitsPattern = this.pacer.hasPattern && !isHeld && this.isStartingUp();
    const pollMs = this.crew.loads.length === 0 ? IDLE_POLL_MS : awaitsPattern ? START_POLL_MS : POLL_MS;
    const remainingMs = isHeld ? 0 : this.time.remainingSeconds * 1000;
    const untilGivingUpMs = this.giveUpAtMs - this.request.host.clock.monotonicMs();
    return Math.max(MIN_POLL_MS, Math.min(pollMs, remainingMs || pollMs, untilGivingUpMs));
  }

  private explainOverrun(): Setback {
    const { durationSeconds, load } = this.request.trial;
    const isMidTest = this.time.remainingSeconds === 0;
    const had = isMidTest
      ? `${load.backend} had checked ${Math.floor(this.time.checkedSeconds)} of the ${durationSeconds} s by the deadline`
      : `The load had ${Math.floor(this.time.seconds)} of its ${durationSeconds} s by the deadline`;
    if (this.thermostat.pauses > 0)
      return inconclusive('heat', `${had}, because it was held for heat. Check the cooling.`);
    return isMidTest
      ? inconclusive('no-work', `${had}, with a test still under way. Give it a longer trial.`)
      : inconclusive('stall', `${had}. Stop other work on these cores.`);
  }

  /** Up to a failure, all the load that led to it. Otherwise only what was checked. */
  private loadSeconds(setback: Setback | null, endedAtMs: number): number {
    const { time } = this;
    let seconds = time.checkedSeconds;
    if (setback !== null && isFailure(setback.verdict)) {
      seconds = setback.atMs === null ? time.seconds : time.secondsAt(Math.min(setback.atMs, endedAtMs));
    }
    // The steady load that finished the last test is no evidence about the pattern.
    return this.pacer.hasPattern ? Math.min(seconds, this.request.trial.durationSeconds) : seconds;
  }

  private report(judged: Setback | null, endedAtMs: number): TrialOutcome {
    const { onStretch, stretchThresholdPercent, load } = this.request.trial;
    const stretchPercent = this.stretch.worstStretch()?.percent ?? null;
    const excess = this.stretch.excess();
    const setback = judged ?? (onStretch === 'fail' ? excess : null);
    if (excess !== null && setback?.verdict !== 'stretch') this.warnings.add(excess.detail);
    // It takes seconds of unbroken load, which a pattern need not have.
    const isSteady = this.crew.loads.length > 0 && !this.pacer.hasPattern;
    if (onStretch === 'fail' && stretchThresholdPercent > 0 && stretchPercent === null && isSteady) {
      this.warnings.add('Clock stretch could not be measured.');
    }
    // In a memory test, a core only reads what the RAM gave it.
    const mayBlame = load.memoryPercent === undefined || setback?.verdict === 'mce';
    return outcomeOf(setback?.verdict ?? 'pass', {
      cause: setback?.cause ?? null,
      detail: setback?.detail ?? null,
      blamedCore: mayBlame ? (setback?.blamedCore ?? null) : null,
      blamedOffset: setback?.blamedOffset ?? null,
      loadSeconds: Math.round(this.loadSeconds(setback, endedAtMs) * 1000) / 1000,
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
