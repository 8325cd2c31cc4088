import assert from 'node:assert/strict';
import { InputError, type Scalar, TPMI_FEATURES } from '#libs/contracts';
import { errnoOf, readOptionalText } from '#libs/hardware';
import { dieUnit, type Unit } from '../scopes.ts';
import { bitsOf, mapBounded, UNCORE_DIRECTORY, withBits } from '../support.ts';
import type { Survey } from '../survey.ts';
import { TPMI_GAP } from '../tpmi/tpmi.ts';
import { checkBetween, unresolved } from './cpufreq.ts';
import { type Codec, type FileSource, file, INTEGER, KHZ, SWITCH } from './files.ts';
import { type BeforeAltering, readNumber, type Source, type SourcesOf } from './source.ts';

const STEP_HERTZ = 100e6;
/** Ratios and thresholds have seven bits. */
const MAX_CODE = 127;
/** Efficiency latency control came with version 0.2 of the interface. */
const ELC_VERSION = 2;
const { UFS_HEADER, UFS_STATUS, UFS_CONTROL } = TPMI_FEATURES.ufs.registers;

function dieFile(name: string, codec: Codec, more: Partial<Source> = {}): FileSource {
  const needs = 'It takes an Intel processor that has it, and the intel_uncore_frequency driver.';
  return file((_, { die }) => (die?.sysfs ? `${UNCORE_DIRECTORY}/${die.sysfs}/${name}` : null), codec, {
    needs,
    ...more,
  });
}

const minLimit = dieFile('initial_min_freq_khz', KHZ);
const maxLimit = dieFile('initial_max_freq_khz', KHZ);

/** To the nearest step, and a tie to the even one. */
function middleOf(min: number, max: number): number {
  const steps = (min + max) / 2 / STEP_HERTZ;
  return (steps % 1 === 0.5 ? 2 * Math.round(steps / 2) : Math.round(steps)) * STEP_HERTZ;
}

async function checkFrequency(survey: Survey, unit: Unit, wanted: Scalar): Promise<number> {
  const [min, max] = [await readNumber(minLimit, survey, unit), await readNumber(maxLimit, survey, unit)];
  if (typeof wanted === 'string') {
    if (min === null || max === null) throw unresolved(wanted);
    return wanted === 'min' ? min : wanted === 'max' ? max : middleOf(min, max);
  }
  checkBetween(wanted, min ?? STEP_HERTZ, max ?? MAX_CODE * STEP_HERTZ);
  if (wanted % STEP_HERTZ !== 0) throw new InputError('it must be a multiple of 100MHz.');
  return wanted;
}

const checkFloor: Source['check'] = async (survey, unit, wanted) =>
  wanted === 0 ? 0 : checkFrequency(survey, unit, wanted);

/**
 * A value that was once written to the package's own directory bounds all of its dies, and no file shows that.
 * Lifting the bound sets every die, so each is then put back.
 */
function limitFile(end: 'min' | 'max'): Source {
  const name = `${end}_freq_khz`;
  const plain = dieFile(name, KHZ, { check: checkFrequency });
  const liftBound = async (survey: Survey, unit: Unit, beforeAltering?: BeforeAltering): Promise<boolean> => {
    const directory = `${UNCORE_DIRECTORY}/package_${String(unit.die?.package).padStart(2, '0')}_die_00`;
    const initial = await readOptionalText(survey.host, `${directory}/initial_${name}`);
    if (initial === null || !unit.die?.sysfs?.startsWith('uncore')) return false;
    const units = (await survey.dies()).filter((die) => die.package === unit.die?.package).map(dieUnit);
    await beforeAltering?.(units);
    const kept = await mapBounded(units, async (other) => ({ other, hertz: await readNumber(plain, survey, other) }));
    await survey.host.files.write(`${directory}/${name}`, initial);
    for (const { other, hertz } of kept) if (hertz !== null) await plain.write(survey, other, hertz);
    return true;
  };
  return {
    ...plain,
    write: (survey, unit, value, beforeAltering) =>
      plain.write(survey, unit, value).catch(async (error) => {
        if (errnoOf(error) !== 'EINVAL' || !(await liftBound(survey, unit, beforeAltering))) throw error;
        await plain.write(survey, unit, value);
      }),
  };
}

interface FieldCodec {
  decode(code: number): Scalar;
  encode(value: Scalar): number;
}

const RATIO: FieldCodec = { decode: (ratio) => ratio * STEP_HERTZ, encode: (hertz) => Number(hertz) / STEP_HERTZ };
const FLAG: FieldCodec = { decode: (bit) => (bit ? 'on' : 'off'), encode: (value) => Number(value === 'on') };
const PERCENT: FieldCodec = {
  decode: (code) => Math.ceil((code * 100) / MAX_CODE),
  encode: (percent) => Math.floor((Number(percent) * MAX_CODE) / 100),
};

async function hasField({ tpmi }: Survey, { die }: Unit, name: string): Promise<boolean> {
  const header = die?.tpmi ? await tpmi.read(die.tpmi, UFS_HEADER) : null;
  if (header === null || bitsOf(header, UFS_HEADER.fields.RATIO_UNIT) !== 0) return false;
  const { INTERFACE_VERSION, AUTONOMOUS_UFS_DISABLED } = UFS_HEADER.fields;
  const hasElc = bitsOf(header, INTERFACE_VERSION) >= ELC_VERSION && !bitsOf(header, AUTONOMOUS_UFS_DISABLED);
  return hasElc || !name.startsWith('EFFICIENCY');
}

function control(name: keyof typeof UFS_CONTROL.fields, codec: FieldCodec, check?: Source['check']): Source {
  const bits = UFS_CONTROL.fields[name];
  const readRegister = async (survey: Survey, unit: Unit): Promise<bigint | null> =>
    unit.die?.tpmi && (await hasField(survey, unit, name)) ? survey.tpmi.read(unit.die.tpmi, UFS_CONTROL) : null;
  return {
    async read(survey, unit) {
      const register = await readRegister(survey, unit);
      return register === null ? null : codec.decode(bitsOf(register, bits));
    },
    async check(survey, unit, wanted, planned) {
      if (unit.die?.tpmi) await survey.tpmi.checkWritable(unit.die.tpmi);
      return check ? check(survey, unit, wanted, planned) : wanted;
    },
    async write(survey, unit, value) {
      const register = await readRegister(survey, unit);
      assert(unit.die?.tpmi && register !== null, `${unit.title} has no ${name}`);
      await survey.tpmi.write(unit.die.tpmi, UFS_CONTROL, withBits(register, bits, codec.encode(value)));
    },
    needs: TPMI_GAP.remedy,
  };
}

const currentRatio: Source = {
  async read({ tpmi }, { die }) {
    const status = die?.tpmi ? await tpmi.read(die.tpmi, UFS_STATUS) : null;
    return status === null ? null : RATIO.decode(bitsOf(status, UFS_STATUS.fields.CURRENT_RATIO));
  },
};

export const UNCORE_SOURCES: SourcesOf<'uncore'> = {
  min_freq: { sysfs: limitFile('min'), tpmi: control('MIN_RATIO', RATIO, checkFrequency) },
  max_freq: { sysfs: limitFile('max'), tpmi: control('MAX_RATIO', RATIO, checkFrequency) },
  min_freq_limit: { sysfs: minLimit },
  max_freq_limit: { sysfs: maxLimit },
  cur_freq: { sysfs: dieFile('current_freq_khz', KHZ), tpmi: currentRatio },
  elc_low_zone_min_freq: {
    sysfs: dieFile('elc_floor_freq_khz', KHZ, { check: checkFloor }),
    tpmi: control('EFFICIENCY_LATENCY_CTRL_LOW_RATIO', RATIO, checkFloor),
  },
  elc_mid_zone_min_freq: { tpmi: control('EFFICIENCY_LATENCY_CTRL_MID_RATIO', RATIO, checkFloor) },
  elc_low_threshold: {
    sysfs: dieFile('elc_low_threshold_percent', INTEGER),
    tpmi: control('EFFICIENCY_LATENCY_CTRL_LOW_THRESHOLD', PERCENT),
  },
  elc_high_threshold: {
    sysfs: dieFile('elc_high_threshold_percent', INTEGER),
    tpmi: control('EFFICIENCY_LATENCY_CTRL_HIGH_THRESHOLD', PERCENT),
  },
  elc_high_threshold_status: {
    sysfs: dieFile('elc_high_threshold_enable', SWITCH),
    tpmi: control('EFFICIENCY_LATENCY_CTRL_HIGH_THRESHOLD_ENABLE', FLAG),
  },
};
