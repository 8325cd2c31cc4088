import { messageOf } from '#libs/contracts';
import type { Host } from '#libs/hardware';

const MAX_QUOTED_LENGTH = 300;

/** Gives why the hook failed, or null if it succeeded. Its process group is killed at the timeout or the abort. */
export async function runHook(
  host: Host,
  [program = '', ...args]: readonly string[],
  timeoutSeconds: number,
  signal: AbortSignal,
): Promise<string | null> {
  let lastLine = '';
  const onLine = (line: string): void => {
    lastLine = line.trim().slice(0, MAX_QUOTED_LENGTH) || lastLine;
  };
  const child = await host.processes.spawn({ program, args, onLine }).catch(messageOf);
  if (typeof child === 'string') return `${program} could not be started: ${child}`;
  const ended = new AbortController();
  const exited = child.exited.finally(() => ended.abort());
  await host.clock.sleep(timeoutSeconds * 1000, AbortSignal.any([signal, ended.signal]));
  const wasCutShort = !ended.signal.aborted;
  if (wasCutShort) child.signal('SIGKILL');
  const exit = await exited;
  if (exit.code === 0) return null;
  const cutShort = signal.aborted ? 'was cancelled' : `did not end within ${timeoutSeconds} s`;
  const how = wasCutShort ? cutShort : `ended with ${exit.signal ?? `status ${exit.code}`}`;
  return `${program} ${how}${lastLine ? `: ${lastLine}` : '.'}`;
}
