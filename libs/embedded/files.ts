import { constants } from 'node:fs';
import { access, mkdir, open, rename, stat } from 'node:fs/promises';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { CorefleetError, messageOf } from '#libs/contracts';

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** For `.catch`: a missing file is null, and every other failure stays one. */
export function nullIfMissing(error: unknown): null {
  if (hasCode(error, 'ENOENT')) return null;
  throw error;
}

/** Runs `work` in a directory made if need be, and words what the system refuses as an operating error. */
export async function inDirectory<Result>(directory: string, work: () => Promise<Result>): Promise<Result> {
  try {
    await mkdir(directory, { recursive: true, mode: 0o700 });
    return await work();
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new CorefleetError(
      'failed',
      'data_directory_unusable',
      `Cannot use ${directory}: ${messageOf(error)}. Choose a directory that this user can write, with free space.`,
      { cause: error },
    );
  }
}

export async function syncToDisk(path: string): Promise<void> {
  const file = await open(path, 'r');
  await file.sync().finally(() => file.close());
}

export async function renameDurably(from: string, to: string): Promise<void> {
  await syncToDisk(from);
  await rename(from, to);
  await syncToDisk(dirname(to));
}

/** Replaces a file that only its owner may read. A crash leaves the old text or the new. */
export async function writeSecret(path: string, text: string): Promise<void> {
  const draft = await open(`${path}.new`, 'w', 0o600);
  await draft.writeFile(text).finally(() => draft.close());
  await renameDurably(`${path}.new`, path);
}

/** Relative entries are left out: they would run whatever lies in the working directory. */
export function directoriesOnPath(env: NodeJS.ProcessEnv): string[] {
  return (env.PATH ?? '').split(delimiter).filter(isAbsolute);
}

export async function findProgram(
  name: string,
  directories = [...directoriesOnPath(process.env), '/usr/bin', '/bin'],
): Promise<string | null> {
  for (const directory of directories) {
    const path = join(directory, name);
    try {
      await access(path, constants.X_OK);
      if ((await stat(path)).isFile()) return path;
    } catch {
      // Not in this directory.
    }
  }
  return null;
}
