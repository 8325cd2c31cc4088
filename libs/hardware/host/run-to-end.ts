import type { Command, Exit, Host } from './host.ts';

const MAX_LINES = 10_000;

/** Runs a short command, such as a version probe. One that outlasts the timeout ends with SIGKILL. */
export async function runToEnd(
  host: Host,
  command: Pick<Command, 'program' | 'args'>,
  timeoutSeconds: number,
): Promise<{ exit: Exit; lines: string[] }> {
  const lines: string[] = [];
  const child = await host.processes.spawn({
    ...command,
    onLine: (line) => {
      if (lines.length < MAX_LINES) lines.push(line);
    },
  });
  const ended = new AbortController();
  const exited = child.exited.finally(() => ended.abort());
  await Promise.race([exited, host.clock.sleep(timeoutSeconds * 1000, ended.signal)]);
  if (!ended.signal.aborted) child.signal('SIGKILL');
  return { exit: await exited, lines };
}
