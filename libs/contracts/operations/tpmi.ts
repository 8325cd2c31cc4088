import * as z from 'zod';
import { NumberList, PciAddress } from '../power/settings.ts';
import { TPMI_FEATURE_NAMES } from '../power/tpmi-layouts.ts';
import { fields } from '../validation.ts';
import type { Operation } from './operation.ts';

const Feature = z.enum(TPMI_FEATURE_NAMES);
const Features = z.array(Feature).min(1).optional();
const Name = z.string().regex(/^\w{1,64}$/, { error: 'must be the name of a register or a bit field' });
const Names = z.array(Name).min(1).max(256).optional();
const NARROWING = {
  addresses: z.array(PciAddress).min(1).max(64).optional(),
  packages: NumberList.optional(),
  instances: NumberList.optional(),
  clusters: NumberList.optional(),
};

/** One copy of a feature's registers. Only `ufs` has clusters other than 0. */
const Site = z.object({ feature: Feature, addr: z.string(), package: z.int(), instance: z.int(), cluster: z.int() });
export type TpmiSite = z.infer<typeof Site>;

/** A register's value is hexadecimal text, since JSON numbers do not hold 64 bits. */
const RegisterValue = z.object({ ...Site.shape, register: z.string(), value: z.string() });

export const TPMI_OPERATIONS = {
  'tpmi.ls': {
    access: 'read',
    summary: 'List the TPMI features of hosts',
    route: ['POST', 'tpmi/ls'],
    input: fields({ features: Features, unimplemented: z.boolean().default(false) }),
    output: z.object({ sites: z.array(Site.extend({ implemented: z.boolean() })), undecodedIds: z.array(z.int()) }),
  },
  'tpmi.read': {
    access: 'read',
    summary: 'Read TPMI registers',
    route: ['POST', 'tpmi/read'],
    input: fields({ features: Features, ...NARROWING, registers: Names, bitfields: Names }),
    output: z.object({ registers: z.array(RegisterValue.extend({ fields: z.record(z.string(), z.int()) })) }),
  },
  'tpmi.write': {
    access: 'change',
    summary: 'Write a TPMI register, or one of its bit fields',
    route: ['PUT', 'tpmi'],
    input: fields({
      feature: Feature,
      ...NARROWING,
      register: Name,
      bitfield: Name.optional(),
      value: z.string().regex(/^(\d{1,20}|0x[\da-f]{1,16}|0b[01]{1,64})$/i, {
        error: 'must be a number of up to 64 bits, such as 20 or 0x14',
      }),
      dryRun: z.boolean().default(false),
    }),
    output: z.object({ registers: z.array(RegisterValue.extend({ previous: z.string() })), dryRun: z.boolean() }),
  },
} as const satisfies Record<string, Operation>;
