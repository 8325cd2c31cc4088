import * as z from 'zod';
import { InputError, messageOf, parseCpuList, parseInput } from '#libs/contracts';
import { sentence } from './format.ts';

interface Property {
  readonly type?: string;
  readonly enum?: readonly (string | number)[];
  readonly anyOf?: readonly Property[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly default?: unknown;
  readonly description?: string;
}

export interface FormField {
  readonly key: string;
  readonly label: string;
  readonly hint: string;
  readonly kind: 'flag' | 'choice' | 'number' | 'duration' | 'cores' | 'names' | 'text';
  readonly unit: string;
  readonly choices: readonly (string | number)[];
  /** The schema's default as text, or nothing. */
  readonly initial: string;
  /** From a description such as "classic: step of the search": the field counts only while that is chosen. */
  readonly onlyFor: string | null;
}

/** What has been typed, by key. A duration is a number, a space and a key of `TIME_UNITS`. */
export type Draft = Readonly<Record<string, string>>;

export const TIME_UNITS: Readonly<Record<string, number>> = { s: 1, min: 60, h: 3600 };
const UNITS: Readonly<Record<string, string>> = { Percent: '%', Celsius: '°C', Watts: 'W', Amps: 'A', Mhz: 'MHz' };
const UNIT_SUFFIX = new RegExp(`(?<=.)(Seconds|${Object.keys(UNITS).join('|')})$`);

function labelOf(key: string): string {
  const text = key.replace(UNIT_SUFFIX, '').replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return sentence(text.replace(/\b(fft|ppt|tdc|edc|ccd|cpu|smt)\b/g, (name) => name.toUpperCase()));
}

function kindOf(key: string, { type, enum: choices }: Property): FormField['kind'] {
  if (type === 'boolean') return 'flag';
  if (choices) return 'choice';
  if (key === 'cores') return 'cores';
  if (type === 'array') return 'names';
  if (/seconds$/i.test(key)) return 'duration';
  return type === 'integer' || type === 'number' ? 'number' : 'text';
}

function inLargestUnit(seconds: number): string {
  const [unit, size] = Object.entries(TIME_UNITS).findLast(([, size]) => seconds % size === 0) ?? ['s', 1];
  return `${seconds / size} ${unit}`;
}

function toField(key: string, outer: Property): FormField {
  const property = { ...outer.anyOf?.[0], ...outer };
  const kind = kindOf(key, property);
  const [, onlyFor = null, hint = ''] = /^(?:([a-z]+): )?(.*)$/s.exec(property.description ?? '') ?? [];
  const given = property.default ?? '';
  return {
    key,
    kind,
    label: key === 'seconds' ? 'Duration' : labelOf(key),
    hint: sentence(hint),
    onlyFor,
    unit: UNITS[UNIT_SUFFIX.exec(key)?.[1] ?? ''] ?? '',
    choices: property.enum ?? [],
    initial: kind === 'duration' && typeof given === 'number' ? inLargestUnit(given) : String(given),
  };
}

/** A form's fields, from the schema that the gateway checks the same values with. */
export function fieldsOf(schema: z.ZodObject): FormField[] {
  const { properties = {} } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return Object.entries(properties as Record<string, Property>).map(([key, property]) => toField(key, property));
}

/** Leaves out the fields of a choice that was not made. */
export function fieldsInUse(fields: readonly FormField[], draft: Draft): FormField[] {
  const notChosen = fields.flatMap(({ key, choices, initial }) =>
    choices.filter((choice) => choice !== (draft[key] ?? initial)),
  );
  return fields.filter(({ onlyFor }) => onlyFor === null || !notChosen.includes(onlyFor));
}

/** Text that is no number is passed on, for the schema to refuse in its own words. */
function toNumber(text: string): number | string {
  const plain = text.trim().replace('−', '-');
  return /^[+-]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : text;
}

function toValue({ kind, choices }: FormField, text: string): unknown {
  if (kind === 'flag') return text === 'true';
  if (kind === 'choice') return choices.find((choice) => String(choice) === text);
  if (kind === 'cores') return text.trim().toLowerCase() === 'all' ? 'all' : parseCpuList(text);
  if (kind === 'names') return text.split(/[\s,]+/).filter(Boolean);
  if (kind === 'number') return toNumber(text);
  if (kind === 'text') return text;
  const [amount, unit] = splitDuration(text);
  const number = toNumber(amount);
  return typeof number === 'number' ? Math.round(number * (TIME_UNITS[unit] ?? 1)) : amount;
}

export function splitDuration(text: string): [amount: string, unit: string] {
  const space = text.lastIndexOf(' ');
  return space === -1 ? [text, 's'] : [text.slice(0, space), text.slice(space + 1)];
}

export interface Reading {
  /** Only what was changed: the rest is left to the gateway's defaults. */
  readonly input: Record<string, unknown>;
  /** By key. What concerns no one field is under the empty key. */
  readonly errors: Record<string, string>;
}

export function readDraft(schema: z.ZodObject, fields: readonly FormField[], draft: Draft): Reading {
  const { input, errors }: Reading = { input: {}, errors: {} };
  for (const field of fields) {
    const text = draft[field.key] ?? field.initial;
    const isBlank = (field.kind === 'duration' ? splitDuration(text)[0] : text).trim() === '';
    try {
      if (!isBlank && text !== field.initial) input[field.key] = toValue(field, text);
    } catch (error) {
      errors[field.key] = messageOf(error);
    }
  }
  try {
    parseInput(schema, input, ([key = '']) => `${String(key)}\t`);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    for (const [key = '', text = ''] of error.message.split('\n').map((line) => line.split('\t '))) {
      const field = fields.find((candidate) => candidate.key === key);
      errors[field ? key : ''] ??=
        `${field?.label ?? 'The form'}${field?.kind === 'duration' ? ', in seconds,' : ''} ${text}`;
    }
  }
  return { input, errors };
}
