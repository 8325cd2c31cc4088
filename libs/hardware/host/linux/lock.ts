import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { close, open } from 'node:fs';
import { promisify } from 'node:util';
import { CorefleetError } from '#libs/contracts';
import type { Lock } from '../host.ts';
import { childEnvironment, requireUtility } from './programs.ts';

/** Outside the codes that flock uses for its own errors. */
const HELD_EXIT_CODE = 100;

async function takeLock(path: string, descriptor: number, waitSeconds: number): Promise<boolean> {
  const wait = waitSeconds > 0 ? ['--wait', Math.max(waitSeconds, 0.001).toFixed(3)] : ['--nonblock'];
  const args = ['--exclusive', ...wait, '--conflict-exit-code', `${HELD_EXIT_CODE}`, '3'];
  const child = spawn(await requireUtility('flock'), args, {
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
    env: childEnvironment(),
    // Out of reach of Ctrl-C, which must not fail the clean-up that it starts.
    detached: true,
  });
  let complaint = '';
  child.stderr?.on('data', (chunk: Buffer) => {
    complaint += chunk.toString();
  });
  const [code, signal] = await once(child, 'close');
  if (code === 0 || code === HELD_EXIT_CODE) return code === 0;
  const cause = complaint.trim() || `flock ended with ${signal ?? code}`;
  const message = `Cannot lock ${path}: ${cause}. It needs util-linux's flock and a file system that has locks.`;
  throw new CorefleetError('failed', 'lock_failed', message);
}

/**
 * Node has no flock call. The lock belongs to the open file, so it stays with our descriptor after the utility that
 * took it has ended, and the kernel frees it when we die.
 */
export async function lock(path: string, waitSeconds: number): Promise<Lock | null> {
  // A bare descriptor: the garbage collector would close a FileHandle, and free the lock with it.
  const descriptor = await promisify(open)(path, 'r');
  let closing: Promise<void> | undefined;
  const release = (): Promise<void> => {
    closing ??= promisify(close)(descriptor);
    return closing;
  };
  let isHeld = false;
  try {
    isHeld = await takeLock(path, descriptor, waitSeconds);
    return isHeld ? { release } : null;
  } finally {
    if (!isHeld) await release();
  }
}
