const DESCRIPTIONS = {
  EACCES: 'permission denied',
  EBUSY: 'resource busy or locked',
  EINVAL: 'invalid argument',
  EIO: 'i/o error',
  EISDIR: 'illegal operation on a directory',
  ENOENT: 'no such file or directory',
  ENOTDIR: 'not a directory',
};

/** An error in the shape that Node gives a failed system call. */
export function errno(code: keyof typeof DESCRIPTIONS, path: string): Error {
  return Object.assign(new Error(`${code}: ${DESCRIPTIONS[code]}, '${path}'`), { code, path });
}
