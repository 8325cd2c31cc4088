import {
  InputError,
  type OcChange,
  type OperationInput,
  type OperationOutput,
  RefusedError,
  SocVolts,
} from '#libs/contracts';
import { type OcState, openSmu } from '#libs/hardware';
import type { Bench } from '../work/bench.ts';
import { guardedChange } from '../work/guarded-change.ts';
import type { Undo } from '../work/undo.ts';
import { requireAtMost } from './ceiling.ts';

const STOCK_SCALAR = 1;

/** Throws unless the host has all that the change needs, and the agent's config allows every value. */
export async function checkOverclock({ equipment, limits }: Bench, change: OcChange): Promise<void> {
  (await equipment.smu()).overclock.check(change);
  requireAtMost(change.frequencyMhz, limits.overclocking?.maxFrequencyMhz, 'overclocking.maxFrequencyMhz');
  requireAtMost(change.coreVolts, limits.overclocking?.maxCoreVolts, 'overclocking.maxCoreVolts');
  requireAtMost(change.socVolts, limits.overclocking?.maxSocVolts, 'overclocking.maxSocVolts');
}

function resultOf({ scalar, frequencyMhz, coreVolts, socVolts }: OcState, dryRun: boolean): OperationOutput<'oc.set'> {
  return { ocMode: scalar === null, frequencyMhz, coreVolts, socVolts, dryRun };
}

const changesCores = (change: OcChange): boolean => change.frequencyMhz !== undefined || change.coreVolts !== undefined;

function undoOf({ journal }: Bench, change: OcChange, before: OcState): Undo {
  const { frequencyMhz, cores = 'all', coreVolts } = change;
  const isWhole = frequencyMhz !== undefined && cores === 'all' && coreVolts !== undefined;
  if (changesCores(change) && before.scalar !== null && !isWhole) {
    const message =
      'To enter OC mode, give both a frequency for all cores and a core voltage. What the firmware would choose for either is not known.';
    throw new RefusedError('oc_incomplete', message);
  }
  const socVolts = SocVolts.safeParse(before.socVolts).data;
  if (change.socVolts !== undefined && socVolts === undefined) {
    const message = `The SoC voltage reads ${before.socVolts} V, which corefleet may not write, so a change could not be undone. Use the BIOS.`;
    throw new RefusedError('no_read_back', message);
  }
  return {
    // The earlier clock and VID cannot be read, so the way back is out of OC mode.
    ...(changesCores(change) && { leaveOcAtScalar: before.scalar ?? journal.state.scalarBeforeOc ?? STOCK_SCALAR }),
    ...(change.socVolts !== undefined && { socVolts }),
  };
}

export async function setOverclock(bench: Bench, input: OperationInput<'oc.set'>): Promise<OperationOutput<'oc.set'>> {
  const { dryRun, ...change } = input;
  const { frequencyMhz, coreVolts, socVolts } = change;
  if (!changesCores(change) && socVolts === undefined) throw new InputError('Give a frequency or a voltage.');
  if (change.cores !== undefined && frequencyMhz === undefined) {
    throw new InputError('Cores go with a frequency. All of them share one voltage.');
  }
  await checkOverclock(bench, change);
  const { overclock } = await bench.equipment.smu();
  const before = await overclock.read();
  const undo = undoOf(bench, change, before);
  if (dryRun) {
    return {
      ocMode: before.scalar === null || changesCores(change),
      frequencyMhz: frequencyMhz === undefined ? before.frequencyMhz : { min: frequencyMhz, max: frequencyMhz },
      coreVolts: coreVolts === undefined ? before.coreVolts : overclock.stepAtOrBelow(coreVolts),
      socVolts: socVolts === undefined ? before.socVolts : overclock.stepAtOrBelow(socVolts),
      dryRun,
    };
  }
  if (before.scalar !== null) await bench.journal.update(() => ({ scalarBeforeOc: before.scalar }));
  await guardedChange(bench, change, undo, () => overclock.write(change));
  return resultOf(await overclock.read(), dryRun);
}

/** Leaving needs no permission to overclock: the owner may have withdrawn it since. */
export async function leaveOverclock(
  bench: Bench,
  { dryRun }: OperationInput<'oc.off'>,
): Promise<OperationOutput<'oc.off'>> {
  const policy = { unconfirmed: bench.limits.unconfirmed, overclocking: true };
  const { overclock } = await openSmu(bench.host, await bench.equipment.machine(), policy);
  const before = await overclock.read();
  if (dryRun || before.scalar !== null) return { ...resultOf(before, dryRun), ocMode: false };
  const scalar = bench.journal.state.scalarBeforeOc ?? STOCK_SCALAR;
  await guardedChange(bench, { ocMode: false }, { leaveOcAtScalar: scalar }, () => overclock.leave(scalar));
  return resultOf(await overclock.read(), dryRun);
}
