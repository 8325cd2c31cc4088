import { type Bits, type PropertyValue, RefusedError } from '#libs/contracts';
import { predatesNehalem } from '../intel-models.ts';
import { type MsrName, readMsr, updateMsr } from '../msr.ts';
import type { Unit } from '../scopes.ts';
import { bitsOf, withBits } from '../support.ts';
import type { Level, Survey } from '../survey.ts';
import type { Source } from './source.ts';

export type Condition = (survey: Survey) => Promise<boolean>;

export const NEEDS_MSRS = 'It takes an Intel processor that has it, the msr driver, and root.';
export const MSR_WRITES_REFUSED = 'Kernel lockdown, or msr.allow_writes=off, forbids writes to MSRs.';

export const isModernIntel: Condition = async (survey) => {
  const model = await survey.model();
  return model !== null && !predatesNehalem(model);
};

export function hasFlag(flag: string): Condition {
  return (survey) =>
    survey.once(
      `flag ${flag}`,
      async () => (await isModernIntel(survey)) && (await survey.processors()).identity.flags.has(flag),
    );
}

export function sharedWithin(levelOf: (survey: Survey) => Promise<Level | null>): NonNullable<Source['sharedBy']> {
  return async (survey, { cpu }) => {
    const level = await levelOf(survey);
    return (level && (await survey.siblings(level)).get(cpu)) ?? [cpu];
  };
}

interface Field {
  readonly register: MsrName;
  readonly bits: Bits;
  readonly when: Condition;
  /** The values of the field's codes, where it is not a plain number. */
  readonly values?: readonly string[];
}

export function msrField({ register, bits, when, values }: Field, more: Partial<Source> = {}): Source {
  return {
    async read(survey: Survey, { cpu }: Unit): Promise<PropertyValue | null> {
      const value = (await when(survey)) ? await readMsr(survey.host, cpu, register) : null;
      if (value === null) return null;
      return values ? (values[bitsOf(value, bits)] ?? null) : bitsOf(value, bits);
    },
    write(survey, { cpu }, value) {
      const code = values ? values.indexOf(String(value)) : Number(value);
      if (code < 0) throw new RefusedError('unsupported', `The register has no code for ${value}.`);
      return updateMsr(survey.host, cpu, register, (before) => withBits(before, bits, code));
    },
    needs: NEEDS_MSRS,
    whyRefused: MSR_WRITES_REFUSED,
    ...more,
  };
}

export const OFF_ON = ['off', 'on'] as const;
