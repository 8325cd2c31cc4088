import { InputError } from '../errors.ts';
import type { Property, ValueType } from './property.ts';

/** Frequencies are hertz and times are seconds. A switch is `on` or `off`. */
export type Scalar = string | number;
export type PropertyValue = Scalar | string[] | number[];

interface Units {
  /** What a number is multiplied by, for each suffix. The empty one is a bare number. */
  readonly factors: Readonly<Record<string, number>>;
  /** How many of the smallest step make one base unit. */
  readonly steps: number;
  readonly form: string;
}

const UNITS: Partial<Record<ValueType, Units>> = {
  hertz: {
    factors: { '': 1, hz: 1, khz: 1e3, mhz: 1e6, ghz: 1e9 },
    steps: 1,
    form: 'a frequency such as 2.4GHz or 800MHz',
  },
  seconds: {
    factors: { '': 1e-6, ns: 1e-9, us: 1e-6, µs: 1e-6, ms: 1e-3, s: 1 },
    steps: 1e6,
    form: 'whole microseconds, such as 100, 100us or 2ms',
  },
  watts: { factors: { '': 1, w: 1, kw: 1e3 }, steps: 1e3, form: 'watts, such as 120 or 120W' },
  percent: { factors: { '': 1, '%': 1 }, steps: 1, form: 'a whole percentage' },
  integer: { factors: { '': 1 }, steps: 1, form: 'a whole number' },
};

const SWITCH_WORDS = { on: /^(on|true|enable|enabled|yes|1)$/, off: /^(off|false|disable|disabled|no|0)$/ };

/** What a setting may be given as, in words. */
export function describeInput(property: Property): string {
  const { type, specials = [], choices, range } = property;
  if (type === 'switch') return 'on or off';
  if (choices) return `one of ${choices.join(', ')}`;
  const bounds = range ? `, from ${formatValue(type, range[0])} to ${formatValue(type, range[1])}` : '';
  return `${UNITS[type]?.form ?? 'a name'}${bounds}${specials.length > 0 ? `, or ${specials.join(', ')}` : ''}`;
}

function toNumber({ type, range }: Property, text: string): number | null {
  const [, digits, suffix = ''] = /^(\d+(?:\.\d*)?|\.\d+)\s*([a-z\u00b5%]*)$/.exec(text) ?? [];
  const units = UNITS[type];
  if (digits === undefined || !units || !Object.hasOwn(units.factors, suffix)) return null;
  const steps = Number(digits) * (units.factors[suffix] ?? 1) * units.steps;
  const value = Math.round(steps) / units.steps;
  const isWhole = Math.abs(steps - Math.round(steps)) < 1e-4;
  return isWhole && (!range || (value >= range[0] && value <= range[1])) ? value : null;
}

function toScalar(property: Property, text: string): Scalar | null {
  const word = text.toLowerCase();
  if (property.type === 'switch') return SWITCH_WORDS.on.test(word) ? 'on' : SWITCH_WORDS.off.test(word) ? 'off' : null;
  if (property.specials?.includes(word) || property.choices?.includes(word)) return word;
  if (property.type !== 'text') return toNumber(property, word);
  return !property.choices && /^\w[\w-]{0,63}$/.test(text) ? text : null;
}

/** Reads a value as people write it. A number means what its digits would, so a bare time is in microseconds. */
export function parseValue(property: Property, given: Scalar | boolean, what: string): Scalar {
  const value = toScalar(property, String(given).trim());
  if (value === null) throw new InputError(`${what} must be ${describeInput(property)} (got "${given}").`);
  return value;
}

/** The text that `parseValue` reads back as exactly this value. */
export function valueAsInput({ type }: Property, value: Scalar): string {
  return type === 'seconds' && typeof value === 'number' ? `${Math.round(value * 1e6)}us` : String(value);
}

function formatHertz(hertz: number): string {
  const [factor, unit] = hertz >= 1e9 ? [1e9, 'GHz'] : hertz >= 1e6 ? [1e6, 'MHz'] : [1, 'Hz'];
  return `${(hertz / factor).toFixed(factor === 1 ? 0 : 2)}${unit}`;
}

function formatSeconds(seconds: number): string {
  const [factor, unit] = seconds >= 1 ? [1, 's'] : seconds >= 1e-3 ? [1e3, 'ms'] : [1e6, 'us'];
  return seconds === 0 ? '0' : `${Number((seconds * factor).toFixed(6))}${unit}`;
}

export function formatValue(type: ValueType, value: PropertyValue): string {
  if (Array.isArray(value)) return value.map((item) => formatValue(type, item)).join(', ');
  if (typeof value === 'string') return value;
  if (type === 'hertz' || type === 'hertz list') return formatHertz(value);
  if (type === 'seconds') return formatSeconds(value);
  if (type === 'watts') return `${Number(value.toFixed(3))}W`;
  if (type === 'celsius') return `${value}°C`;
  return type === 'percent' ? `${value}%` : String(value);
}
