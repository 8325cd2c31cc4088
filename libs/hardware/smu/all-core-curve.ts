import { InputError, type OffsetRange } from '#libs/contracts';
import type { SmuChip } from './chip.ts';
import { SLOTS_PER_CCD } from './curve-encoding.ts';
import { readOffset } from './curve-optimizer.ts';
import { CHECK_FIRMWARE, SmuError, UnsupportedError } from './errors.ts';
import type { Curve } from './generations.ts';
import type { SmuSession } from './mailbox.ts';

/**
 * One offset for every core, which needs no core map. It is read back from every slot that answers, and as many must
 * answer as Linux has cores.
 */
export class AllCoreCurve {
  readonly range: OffsetRange;

  constructor(
    private readonly chip: SmuChip,
    private readonly curve: Curve,
  ) {
    this.range = curve.range;
  }

  /** Throws where the cores' offsets differ, since nothing then tells whose is which. */
  async read(): Promise<number> {
    const [offset, ...others] = await this.chip.session((smu) => this.#distinctOffsets(smu));
    if (offset !== undefined && others.length === 0) return offset;
    const noMap = this.chip.gapOf('co-per-core');
    const reason = `The cores have different offsets (${[offset, ...others].join(', ')}), which one offset for all could not restore.`;
    const remedy = 'Or give every core the same offset in the BIOS.';
    throw new UnsupportedError(`${reason} ${noMap?.reason ?? ''}`.trim(), `${noMap?.remedy ?? ''} ${remedy}`.trim());
  }

  async write(offset: number): Promise<void> {
    const { min, max } = this.range;
    if (!Number.isInteger(offset) || offset < min || offset > max) {
      throw new InputError(`The offset must be a whole number from ${min} to ${max} on this CPU (got ${offset}).`);
    }
    await this.chip.session(async (smu) => {
      const holds = (found: number[]): boolean => found.every((each) => each === offset);
      if (holds(await this.#distinctOffsets(smu))) return;
      await smu.send('setAllOffsets', offset & 0xffff);
      const found = await this.#distinctOffsets(smu);
      if (holds(found)) return;
      throw new SmuError(`The cores did not take offset ${offset}: they read ${found.join(', ')}.`, CHECK_FIRMWARE);
    });
  }

  async #distinctOffsets(smu: SmuSession): Promise<number[]> {
    const coreCount = this.chip.machine.cores.length;
    const unanswered = (error: unknown): null | Promise<never> =>
      error instanceof SmuError ? null : Promise.reject(error);
    let first: number | null = null;
    const others: number[] = [];
    // The first slot's request is 0, so its refusal can look like offset 0. It counts only if a core is unaccounted for.
    const found = (): number[] =>
      first === null || (first === 0 && others.length >= coreCount) ? others : [first, ...others];
    for (let ccd = 0; ccd < this.curve.maxCcds && found().length < coreCount; ccd++) {
      for (let slot = 0; slot < SLOTS_PER_CCD; slot++) {
        const offset = await readOffset(smu, this.curve, { ccd, slot }, `slot ${slot}`).catch(unanswered);
        if (ccd === 0 && slot === 0) first = offset;
        else if (offset !== null) others.push(offset);
      }
    }
    if (found().length >= coreCount) return [...new Set(found())].sort((a, b) => a - b);
    throw new SmuError(`The SMU gave the offsets of ${found().length} of ${coreCount} cores.`, CHECK_FIRMWARE);
  }
}
