import { CorefleetError, messageOf, RefusedError } from '#libs/contracts';
import { errnoOf } from '#libs/hardware';

/** An errno from a write, in words. Any other error is returned as it is. */
export function kernelRefusal(error: unknown, what: string, whyRefused = ''): unknown {
  const errno = errnoOf(error);
  if (errno === null) return error;
  const remedy = errno === 'EACCES' || errno === 'EROFS' ? 'Run as root, outside any container.' : whyRefused;
  return new RefusedError('write_refused', `The kernel refused ${what} (${errno}). ${remedy}`.trim(), { cause: error });
}

const NAMED_AT_MOST = 5;

export function describeStuck(notRestored: readonly string[]): string {
  const more = notRestored.length > NAMED_AT_MOST ? ` and ${notRestored.length - NAMED_AT_MOST} more` : '';
  const stuck = `${notRestored.slice(0, NAMED_AT_MOST).join('; ')}${more}`;
  return `These could not be put back: ${stuck}. A reboot restores them.`;
}

/** The error of a change that was begun, with what became of the rest. */
export function failedChange(error: unknown, notRestored: readonly string[]): CorefleetError {
  const { kind, code } = error instanceof CorefleetError ? error : ({ kind: 'failed', code: 'internal' } as const);
  if (notRestored.length === 0) {
    return new CorefleetError(kind, code, `${messageOf(error)} All is as it was before.`, { cause: error });
  }
  return new CorefleetError('failed', 'undo_failed', `${messageOf(error)} ${describeStuck(notRestored)}`, {
    cause: error,
  });
}
