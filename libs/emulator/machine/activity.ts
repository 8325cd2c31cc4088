import type { Core } from '#libs/contracts';
import type { CpuModel } from '../fleet/cpu-models.ts';
import type { LoadKind } from '../silicon/chip.ts';
import type { Timeline } from './timeline.ts';

const IDLE_MHZ = 2200;
const IDLE_AWAKE_SHARE = 0.01;
const IDLE_CELSIUS = 38;
const WARM_UP_MS = 4000;

/** What the processor is doing, and the clocks and heat that follow. Counters are worked out only when read. */
export class Activity {
  private busy: ReadonlyMap<number, LoadKind> = new Map();
  private changedAtMs = 0;
  private readonly threads: { mhz: number; awakeMs: number; kilocycles: number }[];
  private readonly dies: { fromCelsius: number; towardsCelsius: number }[];

  constructor(
    private readonly model: CpuModel,
    private readonly cores: readonly Core[],
    private readonly timeline: Timeline,
  ) {
    this.threads = cores.flatMap(({ cpus }) => cpus.map(() => ({ mhz: IDLE_MHZ, awakeMs: 0, kilocycles: 0 })));
    this.dies = model.dies.map(() => ({ fromCelsius: IDLE_CELSIUS, towardsCelsius: IDLE_CELSIUS }));
  }

  /** Takes the logical CPUs that run a load from now on. */
  update(busy: ReadonlyMap<number, LoadKind>): void {
    for (const [cpu, thread] of this.threads.entries()) {
      thread.kilocycles = this.kilocycles(cpu);
      thread.awakeMs = this.awakeMs(cpu);
    }
    for (const [ccd, die] of this.dies.entries()) die.fromCelsius = this.dieCelsius(ccd);
    this.changedAtMs = this.timeline.nowMs;
    this.busy = busy;
    const loaded = this.cores.filter((core) => this.isLoaded(core));
    for (const core of this.cores) {
      const mhz = loaded.includes(core) ? this.loadedMhz(core, loaded.length) : IDLE_MHZ;
      for (const cpu of core.cpus) Object.assign(this.threads[cpu] ?? {}, { mhz });
    }
    for (const [ccd, die] of this.dies.entries()) {
      const own = loaded.filter((core) => core.ccd === ccd);
      const ownHeat = own.length === 0 ? 0 : 22 + own.length + (own.some((core) => this.isHeavy(core)) ? 5 : 0);
      die.towardsCelsius = IDLE_CELSIUS + ownHeat + 0.7 * loaded.length;
    }
  }

  isLoaded({ cpus }: Core): boolean {
    return cpus.some((cpu) => this.busy.has(cpu));
  }

  mhz(cpu: number): number {
    return this.threads[cpu]?.mhz ?? IDLE_MHZ;
  }

  awakeMs(cpu: number): number {
    return (this.threads[cpu]?.awakeMs ?? 0) + this.awakeSinceChangeMs(cpu);
  }

  kilocycles(cpu: number): number {
    return (this.threads[cpu]?.kilocycles ?? 0) + this.awakeSinceChangeMs(cpu) * this.mhz(cpu);
  }

  dieCelsius(ccd: number): number {
    const die = this.dies[ccd];
    if (!die) return IDLE_CELSIUS;
    const left = Math.exp((this.changedAtMs - this.timeline.nowMs) / WARM_UP_MS);
    return die.towardsCelsius + (die.fromCelsius - die.towardsCelsius) * left;
  }

  private awakeSinceChangeMs(cpu: number): number {
    return (this.timeline.nowMs - this.changedAtMs) * (this.busy.has(cpu) ? 1 : IDLE_AWAKE_SHARE);
  }

  private isHeavy({ cpus }: Core): boolean {
    return cpus.some((cpu) => this.busy.get(cpu) === 'heavy');
  }

  /** In steps of 25 MHz, which every generation's P-state register can hold. */
  private loadedMhz(core: Core, loadedCount: number): number {
    const { baseMhz, boostMhz } = this.model.clocks;
    const slowDie = core.vcache && this.model.dies.length > 1 ? 450 : 0;
    const sharing = loadedCount > 1 ? 150 + 25 * loadedCount : 0;
    return Math.max(baseMhz, boostMhz - slowDie - sharing - (this.isHeavy(core) ? 100 : 0));
  }
}
