import { chmod, lstat, mkdir, mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { CorefleetError, messageOf } from '#libs/contracts';
import { hasCode, nullIfMissing, renameDurably } from './files.ts';

const WRITABLE_BY_OTHERS = 0o022;
const WRITABLE_BY_ALL = 0o002;
const ENTERABLE_BY_ALL = 0o001;
const STICKY = 0o1000;

/** Who runs the programs in a cache: its owner alone, or other users too. */
export type Audience = 'owner' | 'everyone';

export function currentUid(): number {
  return process.geteuid?.() ?? -1;
}

/** For a user whose usual cache cannot be used. */
export function temporaryCache(): string {
  return join(tmpdir(), `corefleet-cache-${currentUid()}`);
}

export function userCaches(env: NodeJS.ProcessEnv): string[] {
  const bases = [env.XDG_CACHE_HOME ?? '', join(env.HOME ?? '', '.cache')].filter(isAbsolute);
  return [...bases.slice(0, 1).map((base) => join(base, 'corefleet')), temporaryCache()];
}

/** We run what a cache holds, so nobody else may be able to fill it or to swap a folder above it. */
async function checkParents(path: string, audience: Audience): Promise<void> {
  const { uid, mode } = await lstat(path);
  // A user's own folders are often writable by a group that holds only that user.
  const foreignWriters = uid === 0 ? WRITABLE_BY_OTHERS : WRITABLE_BY_ALL;
  if (uid !== 0 && uid !== currentUid()) throw new Error(`${path} belongs to another user`);
  if (mode & foreignWriters && !(mode & STICKY)) throw new Error(`other users can write ${path}`);
  if (audience === 'everyone' && !(mode & ENTERABLE_BY_ALL)) throw new Error(`other users cannot enter ${path}`);
  if (path !== '/') await checkParents(dirname(path), audience);
}

async function claim(candidate: string, audience: Audience): Promise<string> {
  await mkdir(dirname(candidate), { recursive: true, mode: 0o700 });
  await checkParents(await realpath(dirname(candidate)), audience);
  await mkdir(candidate, { recursive: true, mode: 0o700 });
  const found = await lstat(candidate);
  if (!found.isDirectory() || found.uid !== currentUid() || found.mode & WRITABLE_BY_OTHERS) {
    throw new Error(`${candidate} is not a folder that only this user can write`);
  }
  // Also fails on a read-only file system, which rules the candidate out.
  await chmod(candidate, audience === 'everyone' ? 0o755 : found.mode);
  return realpath(candidate);
}

/** The first of `candidates` that is ours alone to write. */
export async function openCache(candidates: string[], audience: Audience): Promise<string> {
  const reasons: string[] = [];
  for (const candidate of candidates) {
    try {
      return await claim(candidate, audience);
    } catch (error) {
      reasons.push(messageOf(error));
    }
  }
  throw new CorefleetError(
    'unavailable',
    'cache_unusable',
    `There is no safe place for the servers' programs: ${reasons.join('; ')}. ` +
      'Correct that, or set TMPDIR to a folder that only this user can write.',
  );
}

/**
 * Makes `path` unless it is there. `build` works in a scratch folder and returns what it made, which is moved
 * into place whole, so neither a crash nor a second process that builds at the same time leaves half an entry.
 */
export async function buildOnce(path: string, build: (scratch: string) => Promise<string>): Promise<string> {
  if (await lstat(path).catch(nullIfMissing)) return path;
  const scratch = await mkdtemp(`${path}.scratch-`);
  try {
    await renameDurably(await build(scratch), path).catch((error: unknown) => {
      if (!hasCode(error, 'ENOTEMPTY', 'EEXIST')) throw error;
    });
    return path;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
