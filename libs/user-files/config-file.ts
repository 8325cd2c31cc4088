import type * as z from 'zod';
import { dottedPath, type FieldPath, InputError, LIMITS, parseInput } from '#libs/contracts';
import { parseJson } from './json-source.ts';
import type { Source } from './source.ts';
import { closestWord } from './spelling.ts';
import { readTextFile } from './text-file.ts';
import { parseYaml } from './yaml-source.ts';

/** A schema reports a later stage's issues only once the earlier stage passes. */
const MAX_PASSES = 4;

/** Reads YAML or JSON. Where the schema wants text, `3.10` or `01` stays as it was typed. A name may be in any case. */
export async function readConfigFile<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
): Promise<z.output<Schema>> {
  return parseConfigText(await readTextFile(path), path, schema);
}

/** The same for a file's text. `path` is what errors call it. */
export function parseConfigText<Schema extends z.ZodType>(
  text: string,
  path: string,
  schema: Schema,
  maxValues: number = LIMITS.fileValues,
): z.output<Schema> {
  const reading = { fileName: path, maxValues };
  const source = parseJson(text, reading) ?? parseYaml(text, reading);
  const nameField = (field: FieldPath): string =>
    `${path}:${source.lineOf(field)}: ${field.length === 0 ? 'the file' : dottedPath(field)}`;
  const data = restoreText(schema, source);
  try {
    return parseInput(schema, data, nameField);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const lines = error.message.split('\n').map(withSuggestion);
    const slip = lines.some((line) => line.includes('Did you mean')) ? null : slipFor(schema, data);
    if (slip) lines.push(`${nameField(slip.path)} is not a known field. Did you mean ${slip.meant}?`);
    throw new InputError(lines.join('\n'));
  }
}

/** `choices` are the names that the schema allows there, if it lists them. */
type Wish = { readonly path: FieldPath; readonly choices: readonly unknown[] };

function restoreText(schema: z.ZodType, source: Source): unknown {
  const data = { root: source.data };
  let typed: object | undefined;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const wishes = (schema.safeParse(data.root).error?.issues ?? []).flatMap(wishesForText);
    if (wishes.length === 0) break;
    typed ??= { root: source.asTyped() };
    if (wishes.filter(({ path, choices }) => grant(data, typed, ['root', ...path], choices)).length === 0) break;
  }
  return data.root;
}

function wishesForText(issue: z.core.$ZodIssue): Wish[] {
  if (issue.code === 'invalid_union') {
    const inner = issue.errors.flatMap((branch) => branch.flatMap(wishesForText));
    return inner.map(({ path, choices }) => ({ path: [...issue.path, ...path], choices }));
  }
  if (issue.code === 'invalid_type' && issue.expected === 'string') return [{ path: issue.path, choices: [] }];
  const isName = issue.code === 'invalid_value' && issue.values.some((value) => typeof value === 'string');
  return isName ? [{ path: issue.path, choices: issue.values }] : [];
}

/** Puts in the text that was typed, or the choice that differs from it only in letter case. Says whether it did. */
function grant(data: unknown, asTyped: unknown, [step, ...rest]: FieldPath, choices: readonly unknown[]): boolean {
  if (step === undefined || typeof data !== 'object' || data === null) return false;
  const [value, typed]: unknown[] = [Reflect.get(data, step), Reflect.get(Object(asTyped), step)];
  if (rest.length > 0) return grant(value, typed, rest, choices);
  if (typeof typed !== 'string' || choices.includes(value)) return false;
  const chosen = choices.find((choice) => String(choice).toLowerCase() === typed.toLowerCase());
  if (chosen === undefined && typeof value === 'string') return false;
  return Reflect.set(data, step, chosen ?? typed);
}

/** A schema that lets unknown keys through, as an export's does, shows a misspelt key only as a missing one. */
function slipFor(schema: z.ZodType, data: unknown): { path: FieldPath; meant: string } | null {
  const path = schema.safeParse(data).error?.issues[0]?.path ?? [];
  const [place, meant] = [path.slice(0, -1), path.at(-1)];
  const keys = Object.keys(place.reduce<object>((branch, step) => Object(Reflect.get(branch, step)), Object(data)));
  const typed = typeof meant === 'string' && !keys.includes(meant) ? closestWord(meant, keys) : null;
  return typed === null ? null : { path: [...place, typed], meant: String(meant) };
}

/** Only the wording of `fields` tells which keys an object knows. */
function withSuggestion(line: string): string {
  const [, key, known] = /([^.\s]+) is not a known field; use (.+)\.$/.exec(line) ?? [];
  const meant = key && known ? closestWord(key, known.split(', ')) : null;
  return meant ? `${line} Did you mean ${meant}?` : line;
}
