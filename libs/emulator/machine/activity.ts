import type { Core, Offsets } from '#libs/contracts';
import { type CpuModel, clocksOf, slowerMhzOf } from '../fleet/cpu-models.ts';
import type { Faults } from '../fleet/faults.ts';
import { coreVolts, coreWatts, type Effort, settledCelsius, UNCORE_WATTS } from './power-model.ts';
import type { SmuSettings } from './state.ts';
import type { Timeline } from './timeline.ts';

const IDLE_MHZ = 2200;
const IDLE_AWAKE_SHARE = 0.01;
const MIN_MHZ = 550;
const MAX_THROTTLE_MHZ = 3000;
const CLOCK_STEP_MHZ = 25;
/** A Zen 4 that holds itself at 95 °C reads 95.5. */
const OVER_LIMIT_CELSIUS = 0.5;
const WARM_UP_MS = 4000;
const ALL_CORE_DROOP_VOLTS_PER_GHZ = 0.008;

/** What a core does from one change to the next. */
export interface Draw {
  /** The clock that it asks for. */
  readonly mhz: number;
  /** Less, while it stretches. */
  readonly deliveredMhz: number;
  /** What it asks of the rail. */
  readonly volts: number;
  readonly watts: number;
  readonly awakeShare: number;
}

const OFF: Draw = { mhz: 0, deliveredMhz: 0, volts: 0, watts: 0, awakeShare: 0 };

interface Conditions {
  readonly smu: Readonly<SmuSettings>;
  readonly faults: Faults;
  /** Not the SMU's, where a fault comes between the two. */
  readonly effectiveOffsets: Offsets;
  readonly requestSpreadVolts: ReadonlyMap<number, number>;
  /** What cpufreq allows the core. */
  ceilingMhz(core: Core): number;
}

/** What the processor is doing, and the clocks, power and heat that follow. Counters are worked out only when read. */
export class Activity {
  private busy: ReadonlyMap<number, Effort> = new Map();
  private changedAtMs = 0;
  private totalWatts = 0;
  private totalJoules = 0;
  private readonly states: { core: Core; draw: Draw; joules: number }[];
  /** By logical CPU. */
  private readonly threads: { state: Activity['states'][number]; awakeMs: number; kilocycles: number }[] = [];
  private readonly dies: { fromCelsius: number; towardsCelsius: number }[];

  constructor(
    private readonly model: CpuModel,
    cores: readonly Core[],
    private readonly timeline: Timeline,
    private readonly conditions: Conditions,
  ) {
    this.states = cores.map((core) => ({ core, draw: OFF, joules: 0 }));
    for (const state of this.states) {
      for (const cpu of state.core.cpus) this.threads[cpu] = { state, awakeMs: 0, kilocycles: 0 };
    }
    this.dies = model.dies.map(() => ({ fromCelsius: 0, towardsCelsius: 0 }));
    this.update();
    for (const die of this.dies) die.fromCelsius = die.towardsCelsius;
  }

  /** Takes the logical CPUs that run a load from now on. Call it also when the conditions have changed. */
  update(busy: ReadonlyMap<number, Effort> = this.busy): void {
    if (this.sinceChangeMs() > 0) this.settleCounters();
    this.busy = busy;
    const { oc, limits } = this.conditions.smu;
    // As the firmware does outside OC mode, it lowers the loaded cores' clocks until the hottest die is at its limit.
    const heldCelsius = oc ? Infinity : limits.temperatureCelsius + OVER_LIMIT_CELSIUS;
    let throttleMhz = 0;
    while (this.runAt(throttleMhz) > heldCelsius && throttleMhz < MAX_THROTTLE_MHZ) throttleMhz += CLOCK_STEP_MHZ;
    if (throttleMhz === 0) return;
    // It moves between two steps of the clock, and so uses up what the lower one leaves.
    const hottest = this.dies.reduce((a, b) => (b.towardsCelsius > a.towardsCelsius ? b : a));
    hottest.towardsCelsius = Math.max(hottest.towardsCelsius, heldCelsius);
  }

  isLoaded({ cpus }: Core): boolean {
    return cpus.some((cpu) => this.busy.has(cpu));
  }

  /** Of the core that has this logical CPU. */
  draw(cpu: number): Draw {
    return this.threads[cpu]?.state.draw ?? OFF;
  }

  mhz(cpu: number): number {
    return this.draw(cpu).mhz;
  }

  /** One rail feeds all cores, and follows the one that asks for most. */
  railVolts(): number {
    return Math.max(...this.states.map(({ draw }) => draw.volts));
  }

  packageWatts(): number {
    return this.totalWatts;
  }

  packageJoules(): number {
    return this.totalJoules + (this.totalWatts * this.sinceChangeMs()) / 1000;
  }

  coreJoules(cpu: number): number {
    return (this.threads[cpu]?.state.joules ?? 0) + (this.draw(cpu).watts * this.sinceChangeMs()) / 1000;
  }

  awakeMs(cpu: number): number {
    return (this.threads[cpu]?.awakeMs ?? 0) + this.awakeSinceChangeMs(cpu);
  }

  kilocycles(cpu: number): number {
    return (this.threads[cpu]?.kilocycles ?? 0) + this.awakeSinceChangeMs(cpu) * this.draw(cpu).deliveredMhz;
  }

  /** Zero for a die that is not there. */
  dieCelsius(ccd: number): number {
    const die = this.dies[ccd];
    if (!die) return 0;
    return die.towardsCelsius + (die.fromCelsius - die.towardsCelsius) * Math.exp(-this.sinceChangeMs() / WARM_UP_MS);
  }

  /** Works out power and heat with the loaded cores that much slower. Gives where the hottest die would settle. */
  private runAt(throttleMhz: number): number {
    const loadedCount = this.states.filter(({ core }) => this.isLoaded(core)).length;
    for (const state of this.states) state.draw = this.drawOf(state.core, loadedCount, throttleMhz);
    this.totalWatts = this.states.reduce((sum, { draw }) => sum + draw.watts, UNCORE_WATTS);
    for (const [ccd, die] of this.dies.entries()) {
      const watts = this.states.filter(({ core }) => core.ccd === ccd).map(({ draw }) => draw.watts);
      die.towardsCelsius = settledCelsius(watts, this.totalWatts, this.conditions.faults.smallCooler);
    }
    return Math.max(...this.dies.map(({ towardsCelsius }) => towardsCelsius));
  }

  private settleCounters(): void {
    for (const [cpu, thread] of this.threads.entries()) {
      thread.kilocycles = this.kilocycles(cpu);
      thread.awakeMs = this.awakeMs(cpu);
    }
    for (const state of this.states) state.joules = this.coreJoules(state.core.cpus[0] ?? 0);
    for (const [ccd, die] of this.dies.entries()) die.fromCelsius = this.dieCelsius(ccd);
    this.totalJoules = this.packageJoules();
    this.changedAtMs = this.timeline.nowMs;
  }

  private sinceChangeMs(): number {
    return this.timeline.nowMs - this.changedAtMs;
  }

  private awakeSinceChangeMs(cpu: number): number {
    return this.sinceChangeMs() * (this.busy.has(cpu) ? 1 : IDLE_AWAKE_SHARE);
  }

  private effortOf(core: Core): Effort {
    if (!this.isLoaded(core)) return 'idle';
    return core.cpus.some((cpu) => this.busy.get(cpu) === 'heavy') ? 'heavy' : 'light';
  }

  private drawOf(core: Core, loadedCount: number, throttleMhz: number): Draw {
    const { smu, faults, effectiveOffsets, requestSpreadVolts } = this.conditions;
    const effort = this.effortOf(core);
    const offset = effectiveOffsets[core.core] ?? 0;
    const wantedMhz =
      effort === 'idle' ? IDLE_MHZ : Math.max(MIN_MHZ, this.loadedMhz(core, effort, loadedCount) - throttleMhz);
    const mhz = smu.oc?.mhz[core.core] ?? Math.min(wantedMhz, 25 * Math.floor(this.conditions.ceilingMhz(core) / 25));
    const stretches = effort !== 'idle' && offset <= (faults.stretchFromOffset ?? Infinity);
    const deliveredMhz = stretches ? mhz * (1 - faults.stretchPercent / 100) : mhz;
    const volts = smu.oc ? smu.oc.volts - this.droopVolts(smu.oc.mhz) : coreVolts(mhz, offset);
    const awakeShare = effort === 'idle' ? IDLE_AWAKE_SHARE : 1;
    const spreadVolts = smu.oc || effort === 'idle' ? 0 : (requestSpreadVolts.get(core.core) ?? 0);
    return { mhz, deliveredMhz, volts: volts + spreadVolts, watts: coreWatts(effort, deliveredMhz, volts), awakeShare };
  }

  /** It follows the current, and so the loaded cores' clocks. Outside OC mode the firmware makes up for it. */
  private droopVolts(mhz: Readonly<Record<string, number>>): number {
    const loaded = this.states.filter(({ core }) => this.isLoaded(core));
    const loadedGhz = loaded.reduce((sum, { core }) => sum + (mhz[core.core] ?? 0) / 1000, 0);
    return (ALL_CORE_DROOP_VOLTS_PER_GHZ * loadedGhz) / this.states.length;
  }

  /** In steps of 25 MHz, which every generation's P-state register can hold. */
  private loadedMhz(core: Core, effort: Effort, loadedCount: number): number {
    const { baseMhz, boostMhz: ratedMhz } = clocksOf(this.model, core);
    const boostMhz = Math.min(ratedMhz, this.conditions.smu.boostMhz - (this.conditions.smu.boostMhz % 25));
    const slowDie = slowerMhzOf(this.model, core);
    const sharing = loadedCount > 1 ? 150 + 25 * loadedCount : 0;
    return Math.max(baseMhz, boostMhz - slowDie - sharing - (effort === 'heavy' ? 100 : 0));
  }
}
