import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { CorefleetError, RefusedError } from '#libs/contracts';
import { currentUid } from './cache.ts';
import { findProgram, inDirectory } from './files.ts';

export interface DirectoryLock {
  release(): Promise<void>;
}

/** A child that inherits `descriptor` shares the lock, which then lasts until all its holders are gone. */
export interface FileLock extends DirectoryLock {
  descriptor: number;
}

const RETRY_MS = 50;
/** `kill -9` returns before the kernel has closed the victim's files. */
const DYING_HOLDER_MS = 2_000;

function lockUnavailable(cause: string): CorefleetError {
  return new CorefleetError(
    'unavailable',
    'lock_unavailable',
    `Cannot lock the data directory: ${cause}. Install util-linux, and keep the data on a local disk.`,
  );
}

/** Node has no flock(2). The lock belongs to the open file, so it outlives the program that takes it for us. */
async function tryFlock(descriptor: number): Promise<boolean> {
  const flock = await findProgram('flock');
  if (flock === null) throw lockUnavailable('there is no flock program');
  const child = spawn(flock, ['-n', '3'], { stdio: ['ignore', 'ignore', 'pipe', descriptor], detached: true });
  const [[exitCode], complaint] = await Promise.all([once(child, 'exit'), child.stderr ? text(child.stderr) : '']);
  if (exitCode !== 0 && complaint !== '') throw lockUnavailable(complaint.trim());
  return exitCode === 0;
}

/** Root could work in another user's data, but would leave files there that shut that user out. */
function refuseForeignData(path: string, ownerUid: number): void {
  if (ownerUid === currentUid()) return;
  throw new RefusedError(
    'data_of_another_user',
    `The data in ${dirname(path)} belongs to user ${ownerUid}. Start corefleet as that user, or take the data over ` +
      `with \`chown -R ${currentUid()}\`.`,
  );
}

export async function lockFile(path: string, refusal: string, patienceMs = DYING_HOLDER_MS): Promise<FileLock> {
  // A bare descriptor, because the garbage collector closes a FileHandle that nobody refers to.
  const descriptor = openSync(path, 'a', 0o600);
  const deadline = performance.now() + patienceMs;
  try {
    refuseForeignData(path, fstatSync(descriptor).uid);
    while (!(await tryFlock(descriptor))) {
      if (performance.now() > deadline) throw new RefusedError('data_in_use', refusal);
      await sleep(RETRY_MS);
    }
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  let isHeld = true;
  return {
    descriptor,
    async release(): Promise<void> {
      if (isHeld) closeSync(descriptor);
      isHeld = false;
    },
  };
}

/** Claims a data directory for this process, creating it if need be. The kernel frees it however we end. */
export async function lockDirectory(directory: string): Promise<DirectoryLock> {
  const refusal = `Another corefleet is using ${directory}. Stop it, or choose another data directory.`;
  const { release } = await inDirectory(directory, () => lockFile(join(directory, 'corefleet.lock'), refusal));
  return { release };
}
