import { spawn } from 'node:child_process';
import { once } from 'node:events';

// It is sent one line, the group. Its input then ends only when we die.
const SCRIPT = `trap '' HUP INT TERM; read -r group || exit; read -r _; kill -s KILL -- "-$group"`;

export interface GroupGuard {
  watch(group: number): void;
  dismiss(): Promise<void>;
}

/**
 * Kills a process group when this process dies. The parent-death signal reaches the leader alone: its workers would
 * live on unless they watch it themselves, and a stopped worker cannot.
 */
export async function startGroupGuard(): Promise<GroupGuard> {
  const guard = spawn('/bin/sh', ['-c', SCRIPT, 'corefleet-guard'], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    env: {},
  });
  const ended = new Promise((resolve) => guard.once('exit', resolve));
  await once(guard, 'spawn');
  // If someone has killed the guard, the parent-death signal still stands.
  guard.stdin.on('error', () => undefined);
  return {
    watch: (group) => void guard.stdin.write(`${group}\n`),
    async dismiss() {
      guard.kill('SIGKILL');
      await ended;
    },
  };
}
