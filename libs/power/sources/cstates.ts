import assert from 'node:assert/strict';
import { type Bits, RefusedError } from '#libs/contracts';
import { hasPrewake, isSilvermont, isSkylakeXeon, isXeonPhi, PACKAGE_CSTATE_LIMITS } from '../intel-models.ts';
import { readMsr, updateMsr } from '../msr.ts';
import type { Unit } from '../scopes.ts';
import { bitsOf, CPU, withBits } from '../support.ts';
import type { Survey } from '../survey.ts';
import { file, firstOf, INVERTED_SWITCH, listedBy, TEXT, WORDS } from './files.ts';
import {
  type Condition,
  isModernIntel,
  MSR_WRITES_REFUSED,
  msrField,
  NEEDS_MSRS,
  OFF_ON,
  sharedWithin,
} from './registers.ts';
import type { Source, SourcesOf } from './source.ts';

const NEEDS_CPUIDLE = 'It takes a cpuidle driver. Booting with idle=poll or cpuidle.off=1 leaves none.';

/** Each die of a Cascade Lake-AP is a package in all but name. Other processors of its model have one die. */
const packageWide = sharedWithin(async (survey) => (isSkylakeXeon(await survey.model()) ? 'die' : 'package'));

const coreWide = sharedWithin(async (survey) => {
  const model = await survey.model();
  return isSilvermont(model) ? 'module' : isXeonPhi(model) ? 'package' : 'core';
});

async function limitTable(survey: Survey): Promise<(typeof PACKAGE_CSTATE_LIMITS)[number] | undefined> {
  const model = await survey.model();
  return PACKAGE_CSTATE_LIMITS.find(({ has }) => has(model));
}

const limits: Source = {
  async read(survey) {
    const table = await limitTable(survey);
    return table ? Object.keys(table.codes) : null;
  },
};

const configBit = (bit: number, more?: Partial<Source>): Source =>
  msrField({ register: 'pkgCstConfigControl', bits: [bit, bit], when: isModernIntel, values: OFF_ON }, more);

const lock = configBit(15);

const limit: Source = {
  async read(survey, { cpu }) {
    const table = await limitTable(survey);
    const register = table ? await readMsr(survey.host, cpu, 'pkgCstConfigControl') : null;
    if (!table || register === null) return null;
    const code = bitsOf(register, table.bits);
    const names = Object.entries(table.codes);
    // A code for a state that the part lacks limits it to the deepest one before that.
    const nearest = names.findLast(([name, known]) => known < code && name !== 'unlimited');
    return (names.find(([, known]) => known === code) ?? nearest)?.[0] ?? null;
  },
  async check(survey, unit, wanted, planned) {
    const name = await listedBy(limits, 'limit')(survey, unit, wanted, planned);
    if ((await lock.read(survey, unit)) === 'off' || (await limit.read(survey, unit)) === name) return name;
    throw new RefusedError(
      'locked',
      'the BIOS has locked it. Change it there, or switch off "CFG lock" if it has that.',
    );
  },
  async write(survey, { cpu }, name) {
    const table = await limitTable(survey);
    const code = table?.codes[name];
    assert(table && code !== undefined, `${name} is no limit of this model`);
    await updateMsr(survey.host, cpu, 'pkgCstConfigControl', (before) => withBits(before, table.bits, code));
  },
  sharedBy: packageWide,
  needs: NEEDS_MSRS,
  whyRefused: MSR_WRITES_REFUSED,
};

/** A package has one POWER_CTL, so its first CPU speaks for all. */
function powerControl(bits: Bits, values: readonly string[], when: Condition): Source {
  const field = msrField({ register: 'powerCtl', bits, when, values });
  const first = async (survey: Survey, unit: Unit): Promise<Unit> => ({
    ...unit,
    cpu: (await packageWide(survey, unit))[0] ?? unit.cpu,
  });
  return {
    ...field,
    read: async (survey, unit) => field.read(survey, await first(survey, unit)),
    write: async (survey, unit, value) => field.write?.(survey, await first(survey, unit), value),
    sharedBy: packageWide,
  };
}

const governors = file(`${CPU}/cpuidle/available_governors`, WORDS);
const governor = file(`${CPU}/cpuidle/current_governor`, TEXT, {
  check: listedBy(governors, 'idle governor'),
  needs: NEEDS_CPUIDLE,
});

export const CSTATE_SOURCES: SourcesOf<'cstates'> = {
  enabled: { sysfs: file((_, { directory }) => `${directory}/disable`, INVERTED_SWITCH, { needs: NEEDS_CPUIDLE }) },
  pkg_cstate_limit: { msr: limit },
  pkg_cstate_limit_lock: { msr: lock },
  pkg_cstate_limits: { doc: limits },
  c1_demotion: { msr: configBit(26, { sharedBy: coreWide }) },
  c1_undemotion: { msr: configBit(28, { sharedBy: coreWide }) },
  c1e_autopromote: { msr: powerControl([1, 1], OFF_ON, isModernIntel) },
  cstate_prewake: { msr: powerControl([30, 30], ['on', 'off'], async (survey) => hasPrewake(await survey.model())) },
  idle_driver: { sysfs: file(`${CPU}/cpuidle/current_driver`, TEXT) },
  // Before Linux 5.8 the governor could be read, but not set, unless the kernel was booted to allow it.
  governor: { sysfs: { ...governor, ...firstOf(governor, file(`${CPU}/cpuidle/current_governor_ro`, TEXT)) } },
  governors: { sysfs: governors },
};
