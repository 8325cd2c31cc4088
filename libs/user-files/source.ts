import { type FieldPath, InputError, LIMITS } from '#libs/contracts';

/** A parsed file that still knows how and where each value was written. No branch of its data is shared. */
export interface Source {
  readonly data: unknown;
  /** The same tree, with every number and boolean as the text that was typed. */
  asTyped(): unknown;
  /** The line of a field or, where it is missing, of the nearest field around it. */
  lineOf(path: FieldPath): number;
}

export interface Reading {
  /** What errors call the file. */
  readonly fileName: string;
  readonly maxValues: number;
}

export const TOO_DEEP = `this is nested more than ${LIMITS.nestingLevels} levels deep. Check that it is the right file.`;

export const givenTwice = (key: string): string => `${key} is given twice. Keep one of them.`;

export function tooManyValues({ fileName, maxValues }: Reading): InputError {
  return new InputError(`${fileName} comes to more than ${maxValues} values. Cut it down, or its aliases.`);
}
