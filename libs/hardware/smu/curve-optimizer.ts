import { type Core, formatCpuList, InputError, type OffsetRange, type Offsets } from '#libs/contracts';
import type { SmuChip } from './chip.ts';
import type { MappedCore } from './core-map.ts';
import { decodeOffset, encodeGet, encodeSet, type Place } from './curve-encoding.ts';
import { CHECK_FIRMWARE, hex, SmuError, SmuWriteError } from './errors.ts';
import type { Curve } from './generations.ts';
import type { SmuSession } from './mailbox.ts';

export interface CurveOptimizer {
  /** What `write` accepts. */
  readonly range: OffsetRange;
  /** With their slots. */
  readonly cores: Core[];
  /** Every core's offset. Throws rather than guess. */
  read(): Promise<Offsets>;
  /**
   * Sets the cores named, and reads them back. Bad input is an `InputError` and sends nothing.
   * After an `SmuWriteError` the caller restores its baseline.
   */
  write(offsets: Offsets): Promise<void>;
}

/** Wider than what we write, because a BIOS may set more than that. */
const PLAUSIBLE_OFFSET = 60;

interface Target {
  readonly curve: Curve;
  readonly core: MappedCore;
  readonly offset: number;
}

export async function readOffset(smu: SmuSession, curve: Curve, place: Place, whose: string): Promise<number> {
  const request = curve.asksBySlot ? place.slot : encodeGet(place);
  const reply = await smu.send('getCoreOffset', request);
  const offset = decodeOffset(reply);
  const isEcho = reply === request && request !== 0;
  if (offset !== null && !isEcho && Math.abs(offset) <= PLAUSIBLE_OFFSET) return offset;
  const answer = isEcho ? 'handed the request back, which is a refusal' : `answered ${hex(reply)}`;
  throw new SmuError(`Asked for the offset of ${whose}, the SMU ${answer}.`, CHECK_FIRMWARE);
}

/** As part of a write, whose failure it then is. */
async function readTarget(smu: SmuSession, { curve, core, offset }: Target): Promise<number> {
  try {
    return await readOffset(smu, curve, core, `core ${core.core}`);
  } catch (error) {
    throw error instanceof SmuError ? new SmuWriteError(core.core, offset, null, error) : error;
  }
}

async function verify(smu: SmuSession, target: Target, refusal: SmuError | null): Promise<void> {
  const actual = await readTarget(smu, target);
  if (actual === target.offset && refusal === null) return;
  const cause = refusal ?? new SmuError('The driver reported no error.', CHECK_FIRMWARE);
  throw new SmuWriteError(target.core.core, target.offset, actual, cause);
}

async function writeOffsets(smu: SmuSession, targets: readonly Target[]): Promise<void> {
  // Everything is read first: an SMU that cannot be read gets no write that we could not check or undo.
  const changes: Target[] = [];
  for (const target of targets) {
    if ((await readTarget(smu, target)) !== target.offset) changes.push(target);
  }
  for (const target of changes) {
    const refusal = await smu.send('setCoreOffset', encodeSet(target.core, target.offset)).then(
      () => null,
      (error: unknown) => (error instanceof SmuError ? error : Promise.reject(error)),
    );
    await verify(smu, target, refusal);
  }
}

function toTargets(offsets: Offsets, cores: readonly MappedCore[], curve: Curve): Target[] {
  const { min, max } = curve.range;
  return Object.entries(offsets).map(([id, offset]) => {
    const core = cores.find((candidate) => `${candidate.core}` === id);
    if (core === undefined) {
      throw new InputError(`This CPU has no core ${id}. Its cores are ${formatCpuList(cores.map((c) => c.core))}.`);
    }
    if (!Number.isInteger(offset) || offset < min || offset > max) {
      throw new InputError(
        `The offset of core ${id} must be a whole number from ${min} to ${max} on this CPU (got ${offset}).`,
      );
    }
    return { curve, core, offset };
  });
}

export function createCurveOptimizer(chip: SmuChip, curve: Curve, cores: MappedCore[]): CurveOptimizer {
  return {
    range: curve.range,
    cores,
    read: () =>
      chip.session(async (smu) => {
        const offsets: Offsets = {};
        for (const core of cores) offsets[core.core] = await readOffset(smu, curve, core, `core ${core.core}`);
        return offsets;
      }),
    async write(offsets) {
      const targets = toTargets(offsets, cores, curve);
      await chip.session((smu) => writeOffsets(smu, targets));
    },
  };
}
