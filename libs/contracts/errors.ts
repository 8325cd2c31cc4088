import * as z from 'zod';

/** Decides the HTTP status and the exit code: `input` is the caller's mistake, the rest are not. */
export const ProblemKind = z.enum(['input', 'not-found', 'refused', 'failed', 'unavailable']);
export type ProblemKind = z.infer<typeof ProblemKind>;

/** An error as it travels: a stable code for programs, and cause and remedy for people. */
export const Problem = z.object({ kind: ProblemKind, code: z.string(), message: z.string() });
export type Problem = z.infer<typeof Problem>;

/** An operating error. Anything else that is thrown is a bug. */
export class CorefleetError extends Error {
  constructor(
    readonly kind: ProblemKind,
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.name = new.target.name;
  }

  static from({ kind, code, message }: Problem): CorefleetError {
    return new CorefleetError(kind, code, message);
  }
}

export class InputError extends CorefleetError {
  constructor(message: string, options?: ErrorOptions) {
    super('input', 'invalid_input', message, options);
  }
}

export class RefusedError extends CorefleetError {
  constructor(code: string, message: string, options?: ErrorOptions) {
    super('refused', code, message, options);
  }
}

export class NotFoundError extends CorefleetError {
  constructor(message: string) {
    super('not-found', 'not_found', message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toProblem(error: unknown): Problem {
  return error instanceof CorefleetError
    ? { kind: error.kind, code: error.code, message: error.message }
    : { kind: 'failed', code: 'internal', message: messageOf(error) };
}
