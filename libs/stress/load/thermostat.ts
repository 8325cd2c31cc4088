import type { Trial } from '#libs/contracts';
import type { Clock, Sensors } from '#libs/hardware';
import { inconclusive, type Setback, type Warnings } from './setback.ts';

const COOL_BY_CELSIUS = 5;
const MAX_MISSED_READINGS = 3;

/** Remembered across trials, or the retry of a trial that lost its sensor would run with no limit. */
const sensorsThatWorked = new WeakSet<Sensors>();

/** Holds a trial to its temperature limit. */
export class Thermostat {
  peakCelsius: number | null = null;
  /** The load must be held until this is false again. */
  isCooling = false;
  /** A sensor that has worked gave no reading just now. */
  isBlind = false;
  pauses = 0;
  pausedMs = 0;
  private checkedAtMs = 0;
  private missedReadings = 0;

  constructor(
    private readonly clock: Clock,
    private readonly sensors: Sensors,
    private readonly trial: Trial,
    private readonly warnings: Warnings,
  ) {}

  /** Takes a reading, and gives a setback if the trial must end. */
  async check(): Promise<Setback | null> {
    const nowMs = this.clock.monotonicMs();
    if (this.isCooling) this.pausedMs += nowMs - this.checkedAtMs;
    this.checkedAtMs = nowMs;
    const celsius = await this.sensors.temperatureCelsius();
    if (celsius === null) return this.miss();
    if (this.peakCelsius === null) sensorsThatWorked.add(this.sensors);
    this.isBlind = false;
    this.missedReadings = 0;
    this.peakCelsius = Math.max(celsius, this.peakCelsius ?? celsius);
    const { temperatureLimitCelsius: limit, onHeat } = this.trial;
    if (celsius <= limit - COOL_BY_CELSIUS) this.isCooling = false;
    if (celsius <= limit) return null;
    if (onHeat === 'stop') {
      return inconclusive('heat', `The CPU reached ${celsius} °C, over the limit of ${limit} °C. Check its cooling.`);
    }
    if (!this.isCooling) this.pauses++;
    this.isCooling = true;
    this.warnings.add(`The load was held while the CPU cooled from over ${limit} °C.`);
    return null;
  }

  private miss(): Setback | null {
    if (!sensorsThatWorked.has(this.sensors)) {
      this.warnings.add('The CPU temperature cannot be read, so its limit was not enforced.');
      return null;
    }
    this.isBlind = true;
    if (++this.missedReadings < MAX_MISSED_READINGS) return null;
    return inconclusive('heat', 'The temperature sensor stopped answering. Check its driver, then restart the agent.');
  }
}
