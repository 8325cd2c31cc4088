import * as z from 'zod';
import { InputError } from './errors.ts';

export type FieldPath = readonly PropertyKey[];

/** A whole number whose every error states the whole range. */
export function integerBetween(min: number, max: number): z.ZodInt {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.int({ error }).min(min, { error }).max(max, { error });
}

export function numberBetween(min: number, max: number): z.ZodNumber {
  const error = `must be a number from ${min} to ${max}`;
  return z.number({ error }).min(min, { error }).max(max, { error });
}

/** An object that rejects a key it does not know, and lists those it does. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? `is not a known field; use ${Object.keys(shape).join(', ')}` : undefined,
  }) as z.ZodObject<Shape, z.core.$strict>;
}

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of named fields',
  record: 'a set of named values',
  number: 'a number',
};

function wordIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.map(String).join(', ')}`;
  if (issue.code === 'invalid_key') return issue.issues[0]?.message;
  if (issue.code === 'too_big' && issue.origin === 'string') return `must be at most ${issue.maximum} characters`;
  if (issue.code === 'too_big' && issue.origin === 'array') return `must have at most ${issue.maximum} entries`;
  if (issue.code !== 'invalid_type') return undefined;
  return issue.input === undefined ? 'is required' : `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
}

export function dottedPath(path: FieldPath): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return steps.join('').replace(/^\./, '') || 'the input';
}

const MAX_REPORTED_ISSUES = 10;

function describeIssue(issue: z.core.$ZodIssue, nameField: (path: FieldPath) => string): string[] {
  if (issue.code === 'unrecognized_keys') {
    return issue.keys
      .slice(0, MAX_REPORTED_ISSUES)
      .map((key) => `${nameField([...issue.path, key])} ${issue.message}.`);
  }
  const isScalar = issue.input !== undefined && typeof issue.input !== 'object';
  const given = isScalar ? ` (got ${JSON.stringify(issue.input).slice(0, 80)})` : '';
  return [`${nameField(issue.path)} ${issue.message}${given}.`];
}

/** Parses what a user wrote. `nameField` words a field as they know it: a flag, or a file and line. */
export function parseInput<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  nameField: (path: FieldPath) => string = dottedPath,
): z.output<Schema> {
  const parsed = schema.safeParse(input, { error: wordIssue, reportInput: true });
  if (parsed.success) return parsed.data;
  // Finding a field's line costs a search of the file, so not every issue of a huge one is worded.
  const issues = parsed.error.issues.slice(0, MAX_REPORTED_ISSUES ** 2);
  const lines = new Set(issues.flatMap((issue) => describeIssue(issue, nameField)));
  throw new InputError([...lines].slice(0, MAX_REPORTED_ISSUES).join('\n'));
}
