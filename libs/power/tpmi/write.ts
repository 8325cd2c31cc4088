import assert from 'node:assert/strict';
import {
  CorefleetError,
  InputError,
  type OperationInput,
  type OperationOutput,
  type PowerUndo,
  RefusedError,
  TPMI_FEATURES,
  type TpmiFeatureName,
  type TpmiRegister,
} from '#libs/contracts';
import { orAbsent } from '#libs/hardware';
import type { KeepUndo } from '../change/change.ts';
import { failedChange, kernelRefusal } from '../change/errors.ts';
import { bitsOf, maskOf, withBits } from '../support.ts';
import { findSites, hex, publicSite, registersOf, requireKnown } from './read.ts';
import type { Site, Tpmi } from './tpmi.ts';

type Input = OperationInput<'tpmi.write'>;

interface Write {
  readonly site: Site;
  readonly before: bigint;
  readonly after: bigint;
}

const { UFS_CONTROL } = TPMI_FEATURES.ufs.registers;

const nameOf = ({ addr, instance, cluster }: Pick<Site, 'addr' | 'instance' | 'cluster'>): string =>
  `${addr}, instance ${instance}, cluster ${cluster}`;

function writableLayout({ feature, register, bitfield }: Input): TpmiRegister {
  const registers = new Map(registersOf(feature));
  requireKnown([register], [...registers.keys()], 'register');
  const layout = registers.get(register);
  assert(layout);
  requireKnown(bitfield === undefined ? [] : [bitfield], Object.keys(layout.fields), 'bit field');
  if (layout.writable) return layout;
  throw new RefusedError(
    'read_only',
    `${register} is read-only here. \`corefleet tpmi ls --list-specs\` shows what is not.`,
  );
}

function newValue(layout: TpmiRegister, input: Input, before: bigint): bigint {
  const value = BigInt(input.value);
  const bits = layout.fields[input.bitfield ?? ''];
  if (bits) {
    const max = bitsOf(maskOf(bits), bits);
    if (value > max) throw new InputError(`${input.bitfield} holds 0 to ${max} (got ${input.value}).`);
    return withBits(before, bits, Number(value));
  }
  const named = Object.values(layout.fields).reduce((mask, field) => mask | maskOf(field), 0n);
  if (((value ^ before) & ~named) === 0n) return value;
  throw new InputError(`${input.value} would change bits of ${input.register} outside its fields, ${hex(named)}.`);
}

function checkRatios({ site, after }: Write): void {
  const [min, max] = [bitsOf(after, UFS_CONTROL.fields.MIN_RATIO), bitsOf(after, UFS_CONTROL.fields.MAX_RATIO)];
  if (min <= max && max > 0) return;
  throw new InputError(
    `That leaves MIN_RATIO ${min} and MAX_RATIO ${max} on ${nameOf(site)}. The maximum must be above 0, and no less than the minimum.`,
  );
}

/** True once it reads back. */
async function putBack(tpmi: Tpmi, site: Site, layout: TpmiRegister, value: bigint): Promise<boolean> {
  await orAbsent(tpmi.write(site, layout, value));
  return (await tpmi.read(site, layout)) === value;
}

/** Gives those that could not be put back. */
export async function restoreRegisters(tpmi: Tpmi, registers: NonNullable<PowerUndo['registers']>): Promise<string[]> {
  const stuck: string[] = [];
  for (const saved of registers) {
    const feature = saved.feature as TpmiFeatureName;
    const layout = new Map(registersOf(feature)).get(saved.register);
    const site = (await tpmi.sites(feature)).find((known) => nameOf(known) === nameOf(saved));
    const isBack = site && layout?.writable && (await putBack(tpmi, site, layout, BigInt(saved.value)));
    if (!isBack) stuck.push(`${saved.register} of ${nameOf(saved)}`);
  }
  return stuck;
}

async function carryOut(tpmi: Tpmi, layout: TpmiRegister, name: string, writes: readonly Write[]): Promise<void> {
  const begun: Write[] = [];
  try {
    for (const write of writes) {
      const what = `${name} of ${nameOf(write.site)}`;
      begun.push(write);
      await tpmi.write(write.site, layout, write.after).catch((error) => Promise.reject(kernelRefusal(error, what)));
      const actual = await tpmi.read(write.site, layout);
      if (actual === write.after) continue;
      const message = `${what} reads ${actual === null ? 'nothing' : hex(actual)} after ${hex(write.after)} was written.`;
      throw new CorefleetError('failed', 'not_taken', message);
    }
  } catch (error) {
    const stuck: string[] = [];
    for (const { site, before } of begun.reverse()) {
      if (!(await putBack(tpmi, site, layout, before))) stuck.push(`${name} of ${nameOf(site)}`);
    }
    throw failedChange(error, stuck);
  }
}

/** Writes every chosen copy of a register, or none. */
export async function writeTpmi(tpmi: Tpmi, input: Input, keepUndo?: KeepUndo): Promise<OperationOutput<'tpmi.write'>> {
  const { register, dryRun } = input;
  const layout = writableLayout(input);
  const writes: Write[] = [];
  for (const site of await findSites(tpmi, [input.feature], input)) {
    await tpmi.checkWritable(site);
    const before = await tpmi.read(site, layout);
    if (before === null) throw new RefusedError('unsupported', `${nameOf(site)} has no ${register}.`);
    writes.push({ site, before, after: newValue(layout, input, before) });
  }
  if (layout === UFS_CONTROL) writes.forEach(checkRatios);
  const registers = writes.map(({ site, before, after }) => ({
    ...publicSite(site),
    register,
    value: hex(after),
    previous: hex(before),
  }));
  if (!dryRun) {
    await keepUndo?.({ registers: registers.map(({ previous, ...saved }) => ({ ...saved, value: previous })) });
    await carryOut(tpmi, layout, register, writes);
  }
  return { registers, dryRun };
}
