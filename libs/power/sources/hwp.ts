import { type Bits, InputError, RefusedError, type Scalar } from '#libs/contracts';
import { hasPackageEpb, isSilvermont } from '../intel-models.ts';
import { readMsr, updateMsr } from '../msr.ts';
import type { Unit } from '../scopes.ts';
import { bitsOf, CPU, withBits } from '../support.ts';
import type { Survey } from '../survey.ts';
import { governor, policyFile, scalingDriver } from './cpufreq.ts';
import { file, listedBy, TEXT, WORDS } from './files.ts';
import { type Condition, hasFlag, MSR_WRITES_REFUSED, msrField, OFF_ON, sharedWithin } from './registers.ts';
import { oneOf, type Planned, readNumber, type Source } from './source.ts';

const PACKAGE_CONTROL: Bits = [42, 42];
const EPB_NAMES: Readonly<Record<string, number>> = {
  performance: 0,
  'balance-performance': 4,
  normal: 6,
  'balance-power': 8,
  power: 15,
};

export const hwp = msrField({ register: 'pmEnable', bits: [0, 0], when: hasFlag('hwp'), values: OFF_ON });

/** The other HWP registers fault while it is off. */
export const isHwpOn: Condition = (survey) =>
  survey.once('hwp', async () => {
    const cpu = (await survey.processors()).cpus[0]?.cpu ?? 0;
    return (await hwp.read(survey, { title: '', cpu })) === 'on';
  });

const capability = (bits: Bits): Source => msrField({ register: 'hwpCapabilities', bits, when: isHwpOn });
export const HWP_LEVELS = {
  highest: capability([7, 0]),
  guaranteed: capability([15, 8]),
  efficient: capability([23, 16]),
  lowest: capability([31, 24]),
};

/** Under package control a field comes from the package's register, unless the CPU marks its own as valid. */
function request(bits: Bits, validBit: number, more: Partial<Source>): Source {
  const valid: Bits = [validBit, validBit];
  const followsPackage = async (survey: Survey, own: bigint): Promise<boolean> =>
    bitsOf(own, PACKAGE_CONTROL) === 1 && bitsOf(own, valid) === 0 && hasFlag('hwp_pkg_req')(survey);
  return {
    async read(survey, { cpu }) {
      const own = (await isHwpOn(survey)) ? await readMsr(survey.host, cpu, 'hwpRequest') : null;
      const register =
        own !== null && (await followsPackage(survey, own)) ? await readMsr(survey.host, cpu, 'hwpRequestPkg') : own;
      return register === null ? null : bitsOf(register, bits);
    },
    write: (survey, { cpu }, value) =>
      updateMsr(survey.host, cpu, 'hwpRequest', (own) =>
        withBits(bitsOf(own, PACKAGE_CONTROL) ? withBits(own, valid, 1) : own, bits, Number(value)),
      ),
    needs: 'It takes an Intel processor with HWP on, the msr driver, and root.',
    whyRefused: MSR_WRITES_REFUSED,
    ...more,
  };
}

async function checkLevel(survey: Survey, unit: Unit, wanted: Scalar): Promise<number> {
  const min = (await readNumber(HWP_LEVELS.lowest, survey, unit)) ?? 0;
  const max = (await readNumber(HWP_LEVELS.highest, survey, unit)) ?? 255;
  const level = wanted === 'min' ? min : wanted === 'max' ? max : Number(wanted);
  if (level < min || level > max) throw new InputError(`it must be from ${min} to ${max}.`);
  return level;
}

export const hwpMin = request([7, 0], 63, { check: checkLevel });
export const hwpMax = request([15, 8], 62, { check: checkLevel });

/** EPP and EPB are text whatever the mechanism, since either may be a name. */
function asText(source: Source, when: Condition): Source {
  return {
    ...source,
    read: async (survey, unit) =>
      (await when(survey)) ? ((await source.read(survey, unit))?.toString() ?? null) : null,
  };
}

const isNumeric = (value: Scalar): boolean => /^\d+$/.test(String(value));

function upTo(max: number, wanted: Scalar, otherwise: string): string {
  if (isNumeric(wanted) && Number(wanted) <= max) return String(Number(wanted));
  throw new InputError(`it must be from 0 to ${max}${otherwise}.`);
}

export const eppNames = policyFile('energy_performance_available_preferences', WORDS);

async function checkEpp(survey: Survey, unit: Unit, wanted: Scalar, planned: Planned): Promise<Scalar> {
  const driver = String(await scalingDriver.read(survey, unit));
  const nextGovernor = planned('pstates.governor') ?? (await governor.read(survey, unit));
  const isPinned = ['intel_pstate', 'amd-pstate-epp'].includes(driver) && nextGovernor === 'performance';
  if (isPinned && !/^(0|performance)$/i.test(String(wanted))) {
    throw new RefusedError(
      'pinned',
      'the performance governor pins EPP to performance. Choose --governor powersave too.',
    );
  }
  if (isNumeric(wanted) && driver.startsWith('intel')) return upTo(255, wanted, ', or a name');
  // Under the performance governor, amd-pstate lists no other name.
  const isListStale = nextGovernor !== (await governor.read(survey, unit)) && !driver.startsWith('intel');
  return isListStale ? String(wanted).toLowerCase() : listedBy(eppNames, 'EPP')(survey, unit, wanted, planned);
}

const eppRegister = asText(
  request([31, 24], 60, {
    check: async (_survey, _unit, wanted) => upTo(255, wanted, ': names work through sysfs only'),
  }),
  hasFlag('hwp_epp'),
);

/** The kernel shows `default` as whatever that stands for, and a number by its name where it has one. */
const isEppTaken: Source['isTaken'] = async (wanted, actual, survey, unit) => {
  if (wanted === 'default' || (wanted === '0' && actual === 'performance')) return true;
  if (!isNumeric(wanted) || isNumeric(String(actual))) return false;
  // Which number a name stands for differs by model, and only the register tells.
  return ((await eppRegister.read(survey, unit)) ?? wanted) === wanted;
};

export const epp = {
  sysfs: policyFile('energy_performance_preference', TEXT, {
    check: checkEpp,
    isTaken: isEppTaken,
    needs: 'It takes intel_pstate with HWP on, or amd-pstate in active mode.',
  }),
  msr: eppRegister,
};

const EPB_RULES: Partial<Source> = {
  check: async (_survey, _unit, wanted) =>
    isNumeric(wanted)
      ? upTo(15, wanted, ', or a name')
      : String(EPB_NAMES[oneOf(wanted, Object.keys(EPB_NAMES), 'EPB')]),
  sharedBy: sharedWithin(async (survey) => {
    const model = await survey.model();
    return isSilvermont(model) ? 'core' : hasPackageEpb(model) ? 'package' : null;
  }),
};

export const epb = {
  sysfs: file((_, { cpu }) => `${CPU}/cpu${cpu}/power/energy_perf_bias`, TEXT, EPB_RULES),
  msr: asText(msrField({ register: 'energyPerfBias', bits: [3, 0], when: hasFlag('epb') }, EPB_RULES), hasFlag('epb')),
};
