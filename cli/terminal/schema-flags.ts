import { type Command, Option } from 'commander';
import * as z from 'zod';
import { type CoreChoice, InputError, messageOf, parseCpuList, parseInput } from '#libs/contracts';

interface Field {
  readonly type?: string;
  readonly enum?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly default?: unknown;
  readonly description?: string;
}

const UNIT_SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** `searchDurationSeconds` is `--search-duration`: the help gives the unit. A voltage keeps its own, so that none is taken for a VID. */
function flagOf(key: string): string {
  const words = key.replace(/(?<=.)(Seconds|Percent|Celsius|Watts|Amps|Mhz)$/, '');
  return `--${words.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

const attributeOf = (key: string): string => new Option(flagOf(key)).attributeName();
const isDuration = (key: string): boolean => /seconds$/i.test(key);

/** `90`, `90s`, `5m`, `1.5h` or `1h30m`. */
function toSeconds(key: string, text: string): number {
  const parts = /^(\d+(\.\d+)?[smhd])+$/i.test(text) ? [...text.toLowerCase().matchAll(/([\d.]+)([smhd])/g)] : null;
  if (parts)
    return Math.round(parts.reduce((sum, [, count, unit = 's']) => sum + Number(count) * (UNIT_SECONDS[unit] ?? 1), 0));
  if (/^-?\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new InputError(`${flagOf(key)} must be seconds, or a time such as 90s, 5m or 1h30m (got "${text}").`);
}

function toCores(text: string): CoreChoice {
  try {
    return text.trim().toLowerCase() === 'all' ? 'all' : parseCpuList(text);
  } catch (error) {
    throw new InputError(`--cores: ${messageOf(error)} Or give "all".`);
  }
}

const plain = (word: string): string => word.toLowerCase().replace(/[-_]/g, '');

/** Text that fits nothing is passed on as it is, for the schema to refuse in its own words. */
function toValue(key: string, field: Field, text: string): unknown {
  if (key === 'cores') return toCores(text);
  if (isDuration(key)) return toSeconds(key, text);
  if (field.type === 'array') return text.split(/[\s,]+/).filter(Boolean);
  if (field.enum) return field.enum.find((choice) => plain(choice) === plain(text)) ?? text;
  const isNumeric = field.type === 'integer' || field.type === 'number';
  return isNumeric && /^[+-]?\d+(\.\d+)?$/.test(text.trim()) ? Number(text) : text;
}

function optionOf(key: string, field: Field): Option {
  const { description = '', minimum, maximum } = field;
  if (field.type === 'boolean') {
    const isOn = field.default === true;
    return new Option(
      isOn ? flagOf(key).replace('--', '--no-') : flagOf(key),
      isOn ? `do not ${description}` : description,
    );
  }
  const unit = isDuration(key) ? ' s' : key.endsWith('Celsius') ? ' °C' : key.endsWith('Percent') ? '%' : '';
  const allowed = field.enum?.join(', ') ?? (minimum === undefined ? null : `${minimum} to ${maximum}${unit}`);
  const notes = [allowed, field.default === undefined ? null : `default: ${field.default}`].filter(Boolean).join('; ');
  const placeholder =
    key === 'cores' || field.type === 'array'
      ? 'list'
      : isDuration(key)
        ? 'time'
        : field.enum
          ? 'name'
          : field.type === 'string'
            ? 'text'
            : 'n';
  return new Option(`${flagOf(key)} <${placeholder}>`, notes ? `${description} (${notes})` : description);
}

/** A command's flags, made from the schema that the API checks the same values with. */
export class SchemaFlags<Schema extends z.ZodObject> {
  private readonly fields: [key: string, Field][];

  constructor(private readonly schema: Schema) {
    const { properties = {} } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
    this.fields = Object.entries(properties as Record<string, Field>);
  }

  addTo(command: Command): Command {
    for (const [key, field] of this.fields) command.addOption(optionOf(key, field));
    return command;
  }

  /** `saved` holds values for the flags that were not given. */
  read(flags: object, saved: object = {}): z.output<Schema> {
    const given = this.fields.flatMap(([key, field]) => {
      const value: unknown = (flags as Record<string, unknown>)[attributeOf(key)];
      return value === undefined ? [] : [[key, typeof value === 'string' ? toValue(key, field, value) : value]];
    });
    return parseInput(this.schema, { ...saved, ...Object.fromEntries(given) }, ([key]) =>
      key === undefined ? 'The options' : flagOf(String(key)),
    );
  }
}
