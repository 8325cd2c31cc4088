import assert from 'node:assert/strict';
import type { PropertyValue, Scalar } from '#libs/contracts';
import { readOptionalText } from '#libs/hardware';
import type { Unit } from '../scopes.ts';
import { wordsOf } from '../support.ts';
import type { Survey } from '../survey.ts';
import { oneOf, type Source } from './source.ts';

/** Between a file's text and a property's value. Text that makes no sense is an absent value. */
export interface Codec {
  decode(text: string): PropertyValue | null;
  encode(value: Scalar): string;
}

function scaled(toValue: (count: number) => number, toCount: (value: number) => number): Codec {
  return {
    decode: (text) => (/^\d+$/.test(text) ? toValue(Number(text)) : null),
    encode: (value) => String(Math.round(toCount(Number(value)))),
  };
}

function switched(on: string, off: string): Codec {
  return {
    decode: (text) => (text === on ? 'on' : text === off ? 'off' : null),
    encode: (value) => (value === 'on' ? on : off),
  };
}

export const TEXT: Codec = { decode: (text) => text || null, encode: String };
export const WORDS: Codec = { decode: (text) => (text === '' ? null : wordsOf(text)), encode: String };
export const INTEGER = scaled(Number, Number);
export const KHZ = scaled(
  (khz) => khz * 1e3,
  (hertz) => hertz / 1e3,
);
export const MICROSECONDS = scaled(
  (count) => count / 1e6,
  (seconds) => seconds * 1e6,
);
export const MILLISECONDS = scaled(
  (count) => count / 1e3,
  (seconds) => seconds * 1e3,
);
export const MICROWATTS = MICROSECONDS;
export const SWITCH = switched('1', '0');
export const INVERTED_SWITCH = switched('0', '1');

export type Locate = string | ((survey: Survey, unit: Unit) => string | null | Promise<string | null>);

export interface FileSource extends Source {
  write(survey: Survey, unit: Unit, value: Scalar): Promise<void>;
}

export function file(locate: Locate, codec: Codec, more: Partial<Source> = {}): FileSource {
  const pathOf = typeof locate === 'string' ? (): string => locate : locate;
  return {
    async read(survey, unit) {
      const path = await pathOf(survey, unit);
      const text = path === null ? null : await readOptionalText(survey.host, path);
      return text === null ? null : codec.decode(text);
    },
    async write(survey, unit, value) {
      const path = await pathOf(survey, unit);
      assert(path !== null, `${unit.title} has no file to write`);
      await survey.host.files.write(path, `${codec.encode(value)}\n`);
    },
    ...more,
  };
}

/** The first of these that the host has. */
export function firstOf(...sources: readonly Source[]): Source {
  return {
    async read(survey, unit) {
      for (const source of sources) {
        const value = await source.read(survey, unit);
        if (value !== null) return value;
      }
      return null;
    },
  };
}

/** A check against the names that another source lists. */
export function listedBy(names: Source, noun: string): NonNullable<Source['check']> {
  return async (survey, unit, wanted) => {
    const choices = await names.read(survey, unit);
    return Array.isArray(choices) ? oneOf(wanted, choices.map(String), noun) : wanted;
  };
}
