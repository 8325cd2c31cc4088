import { type FieldPath, InputError, LIMITS } from '#libs/contracts';
import { givenTwice, type Reading, type Source, TOO_DEEP, tooManyValues } from './source.ts';

/** Every value in the file's order: where it, or its key, is written, and the index that follows all within it. */
interface Outline {
  readonly offsets: number[];
  readonly ends: number[];
}

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/.source;
const SCALAR = `${STRING}|[-+.\\w]+`;
/** A closing bracket, or a value's start with its key. Whether they make JSON is left to JSON.parse. */
const STEP = `([\\s,]*)(?:([}\\]])|(?:(${STRING})\\s*:\\s*)?([{[]|${SCALAR}))`;

function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}

function keyOf(quoted: string): string {
  return quoted.includes('\\') ? JSON.parse(quoted) : quoted.slice(1, -1);
}

/** Checks what JSON.parse does not: size, nesting and repeated keys. */
function outlineOf(text: string, reading: Reading): Outline {
  const { offsets, ends }: Outline = { offsets: [], ends: [] };
  const open: { index: number; keys: Set<string> }[] = [];
  const refusal = (offset: number, problem: string): InputError =>
    new InputError(`${reading.fileName}:${lineAt(text, offset)}: ${problem}`);
  for (const { index, 1: gap = '', 2: closer, 3: quoted, 4: value } of text.matchAll(new RegExp(STEP, 'gy'))) {
    if (closer) {
      ends[open.pop()?.index ?? 0] = offsets.length;
      continue;
    }
    const offset = index + gap.length;
    if (ends.push(offsets.push(offset)) > reading.maxValues) throw tooManyValues(reading);
    if (quoted) {
      const [key, keys] = [keyOf(quoted), open.at(-1)?.keys];
      if (keys?.has(key)) throw refusal(offset, givenTwice(key));
      keys?.add(key);
    }
    if (value === '{' || value === '[') open.push({ index: offsets.length - 1, keys: new Set() });
    if (open.length > LIMITS.nestingLevels) throw refusal(offset, TOO_DEEP);
  }
  return { offsets, ends };
}

function offsetOf(text: string, { offsets, ends }: Outline, path: FieldPath): number {
  const keyAt = (index: number): string | null => {
    const quoted = Object.assign(new RegExp(`${STRING}(?=\\s*:)`, 'y'), { lastIndex: offsets[index] }).exec(text);
    return quoted && keyOf(quoted[0]);
  };
  let parent = 0;
  for (const step of path) {
    const end = ends[parent] ?? 0;
    let child = parent + 1;
    for (let place = 0; child < end && (keyAt(child) ?? place) !== step; place++) child = ends[child] ?? end;
    if (child >= end) break;
    parent = child;
  }
  return offsets[parent] ?? 0;
}

/** Null for what is not JSON. YAML's parser reads JSON too, but takes minutes over the export of a large fleet. */
export function parseJson(text: string, reading: Reading): Source | null {
  if (!/^\s*[{[]/.test(text)) return null;
  try {
    const outline = outlineOf(text, reading);
    const quote = (scalar: string): string => (scalar.startsWith('"') || scalar === 'null' ? scalar : `"${scalar}"`);
    return {
      data: JSON.parse(text),
      asTyped: () => JSON.parse(text.replace(new RegExp(SCALAR, 'g'), quote)),
      lineOf: (path) => lineAt(text, offsetOf(text, outline, path)),
    };
  } catch (error) {
    if (error instanceof InputError) throw error;
    return null;
  }
}
