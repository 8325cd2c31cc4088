/** The errno name of a failed system call, such as ENOENT. Null for any other error. */
export function errnoOf(error: unknown): string | null {
  const code = typeof error === 'object' && error !== null && 'code' in error ? error.code : null;
  return typeof code === 'string' && /^E[A-Z0-9]+$/.test(code) ? code : null;
}

/** Null where a system call failed. Any other error is a bug, and passes through. */
export async function orAbsent<Value>(attempt: Promise<Value>): Promise<Value | null> {
  try {
    return await attempt;
  } catch (error) {
    if (errnoOf(error) === null) throw error;
    return null;
  }
}
