import { spawn } from 'node:child_process';
import { once } from 'node:events';

// Its input ends only when we die. An init system then signals all that is left of the service.
const SCRIPT = `trap '' HUP INT TERM; read -r _; printf %s "$2" > "$1" && sync "$1" "\${1%/*}"`;

/** Starts a shell that saves `text` in `path` if this process dies before it is dismissed. */
export async function startWitness(path: string, text: string): Promise<{ dismiss(): Promise<void> }> {
  const witness = spawn('/bin/sh', ['-c', SCRIPT, 'corefleet-witness', path, text], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    env: { PATH: '/usr/bin:/bin' },
  });
  const ended = new Promise((resolve) => witness.once('exit', resolve));
  await once(witness, 'spawn');
  return {
    async dismiss(): Promise<void> {
      witness.kill('SIGKILL');
      await ended;
    },
  };
}
