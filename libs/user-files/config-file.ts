import type * as z from 'zod';
import { dottedPath, type FieldPath, InputError, parseInput } from '#libs/contracts';
import { closestWord } from './spelling.ts';
import { readTextFile } from './text-file.ts';
import { parseYaml, type YamlSource } from './yaml-source.ts';

/** A schema reports a later stage's issues only once the earlier stage passes. */
const MAX_PASSES = 4;

/** Reads YAML or JSON. Where the schema wants text, `3.10` or `01` stays as it was typed. */
export async function readConfigFile<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
): Promise<z.output<Schema>> {
  const source = parseYaml(await readTextFile(path), path);
  const nameField = (field: FieldPath): string =>
    `${path}:${source.lineOf(field)}: ${field.length === 0 ? 'the file' : dottedPath(field)}`;
  try {
    return parseInput(schema, restoreText(schema, source), nameField);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.message.split('\n').map(withSuggestion).join('\n'));
  }
}

function restoreText(schema: z.ZodType, source: YamlSource): unknown {
  let data = source.data;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const before = data;
    const issues = schema.safeParse(data).error?.issues ?? [];
    for (const path of issues.flatMap(pathsWantingText)) data = withTypedText(data, source.asTyped, path);
    if (data === before) break;
  }
  return data;
}

function pathsWantingText(issue: z.core.$ZodIssue): FieldPath[] {
  if (issue.code === 'invalid_union') {
    return issue.errors.flatMap((branch) => branch.flatMap(pathsWantingText).map((path) => [...issue.path, ...path]));
  }
  const wantsText =
    (issue.code === 'invalid_type' && issue.expected === 'string') ||
    (issue.code === 'invalid_value' && issue.values.every((value) => typeof value === 'string'));
  return wantsText ? [issue.path] : [];
}

/** Copies along the path, because an alias may share this branch with a place that wants the number. */
function withTypedText(data: unknown, asTyped: unknown, [step, ...rest]: FieldPath): unknown {
  if (step === undefined) return typeof data === 'number' || typeof data === 'boolean' ? asTyped : data;
  if (typeof data !== 'object' || data === null) return data;
  const child: unknown = Reflect.get(data, step);
  const restored = withTypedText(child, Reflect.get(Object(asTyped), step), rest);
  if (restored === child) return data;
  return Array.isArray(data) ? data.with(Number(step), restored) : { ...data, [step]: restored };
}

/** Only the wording of `fields` tells which keys an object knows. */
function withSuggestion(line: string): string {
  const [, key, known] = /([^.\s]+) is not a known field; use (.+)\.$/.exec(line) ?? [];
  const meant = key && known ? closestWord(key, known.split(', ')) : null;
  return meant ? `${line} Did you mean ${meant}?` : line;
}
