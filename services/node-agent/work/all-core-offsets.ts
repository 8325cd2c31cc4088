import { type OffsetRange, type Offsets, RefusedError } from '#libs/contracts';
import type { AllCoreCurve, CurveOptimizer } from '#libs/hardware';
import type { Bench } from './bench.ts';
import { withinLimits } from './equipment.ts';
import { guardedChange } from './guarded-change.ts';
import { checkOffset } from './guarded-curve.ts';

/** Null unless there are offsets, and all are the same. */
function commonOffset(offsets: Offsets | null): number | null {
  const [first = null, ...others] = new Set(Object.values(offsets ?? {}));
  return others.length === 0 ? first : null;
}

/** `GuardedCurve` for a host without a core map, on which all cores have one offset. */
export class AllCoreOffsets {
  constructor(
    private readonly bench: Bench,
    private readonly driver: AllCoreCurve,
  ) {}

  async describe(): Promise<{ range: OffsetRange; cores: CurveOptimizer['cores'] }> {
    const { cores } = await this.bench.equipment.machine();
    return { range: withinLimits(this.driver.range, this.bench.limits), cores: [...cores] };
  }

  async read(): Promise<Offsets> {
    return this.bench.onEveryCore(await this.driver.read());
  }

  /** With no record in this boot, the SMU still holds the BIOS values. */
  async baseline(): Promise<Offsets> {
    const { bench } = this;
    const known = await bench.baseline();
    if (known === null) return this.read();
    return bench.onEveryCore(await this.offsetOf(known));
  }

  async check(offsets: Offsets): Promise<void> {
    const offset = await this.offsetOf(offsets);
    const isBaseline = offset === commonOffset(await this.bench.baseline());
    if (!isBaseline) checkOffset(offset, 'every core', this.driver.range, this.bench.limits);
  }

  async write(offsets: Offsets): Promise<void> {
    const { bench, driver } = this;
    await this.check(offsets);
    const [offset, previous] = [await this.offsetOf(offsets), await driver.read()];
    if (previous < driver.range.min || previous > driver.range.max) {
      const message = `The cores are at ${previous}, which corefleet may not write, so a change could not be undone. Use the BIOS.`;
      throw new RefusedError('no_baseline', message);
    }
    if ((await bench.baseline()) === null) await bench.journal.update(() => ({ allCoreBaseline: previous }));
    await guardedChange(bench, { allCoreOffset: offset }, { allCoreOffset: previous }, () => driver.write(offset));
  }

  private async offsetOf(offsets: Offsets): Promise<number> {
    const offset = commonOffset(offsets);
    if (offset !== null) return offset;
    // It throws why this host has no core map.
    await this.bench.curve.describe();
    throw new TypeError('A host with a core map is written core by core.');
  }
}
