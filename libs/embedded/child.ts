import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { findProgram } from './files.ts';

export interface Account {
  uid: number;
  gid: number;
}

export interface Command {
  program: string;
  args: string[];
  /** What the program is sent when we die without stopping it. */
  orphanSignal: 'INT' | 'QUIT' | 'KILL';
  account?: Account;
  workingDirectory?: string;
  environment?: Readonly<Record<string, string>>;
  input?: string;
  /** Open files that the program gets as descriptors 3, 4 and so on. */
  inherit?: number[];
}

export interface Child {
  pid: number;
  /** The exit code, or the name of the signal that ended it. */
  ended: Promise<number | string>;
  isRunning(): boolean;
  /** Sends each signal in turn, and SIGKILL last, until the program has ended. */
  stop(signals: NodeJS.Signals[]): Promise<void>;
}

const STOP_PATIENCE_MS = 20_000;
/** Nothing of the user's environment, where PGDATA, PGPORT or a locale would change what a server does. */
const ENVIRONMENT = { PATH: '/usr/bin:/bin', LC_ALL: 'C', TZ: 'UTC' };
/** The kernel sends no signal for a parent that died before setpriv asked for one. */
const EXEC_UNLESS_ORPHANED = '[ "$PPID" = "$0" ] && exec "$@"';
const SIGNAL_AT_END_OF_INPUT = 'read -r _; kill -s "$0" "$1"';

/** BusyBox and util-linux before 2.33 have a setpriv without `--pdeathsig`, so it is tried out. */
async function findSetpriv(): Promise<string | null> {
  const setpriv = await findProgram('setpriv');
  if (setpriv === null) return null;
  return promisify(execFile)(setpriv, ['--pdeathsig', 'KILL', '/bin/sh', '-c', ':']).then(
    () => setpriv,
    () => null,
  );
}

/** Stands in for setpriv: a shell waits on a pipe from us, which the kernel closes when we die. */
async function watchOver(child: ChildProcess, signal: string): Promise<void> {
  const watcher = spawn('/bin/sh', ['-c', SIGNAL_AT_END_OF_INPUT, signal, String(child.pid)], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  child.once('exit', () => watcher.kill('SIGKILL'));
  await once(watcher, 'spawn');
}

/** Starts a program in a process group of its own, which Ctrl-C does not reach, and ties its life to ours. */
export async function startChild(command: Command, outputDescriptor: number): Promise<Child> {
  const { program, args, orphanSignal, input } = command;
  const setpriv = await findSetpriv();
  const shellArgs = ['-c', EXEC_UNLESS_ORPHANED, String(process.pid), program, ...args];
  const child = spawn(
    setpriv ?? '/bin/sh',
    setpriv ? ['--pdeathsig', orphanSignal, '/bin/sh', ...shellArgs] : shellArgs,
    {
      ...command.account,
      cwd: command.workingDirectory ?? '/',
      env: { ...ENVIRONMENT, ...command.environment },
      detached: true,
      stdio: [input === undefined ? 'ignore' : 'pipe', outputDescriptor, outputDescriptor, ...(command.inherit ?? [])],
    },
  );
  if (child.pid === undefined) throw (await once(child, 'error'))[0];
  const ended = new Promise<number | string>((resolve) => {
    child.once('exit', (code, signal) => resolve(code ?? String(signal)));
  });
  if (setpriv === null) await watchOver(child, orphanSignal);
  // A program that ends without reading its input is reported by its exit code.
  child.stdin?.on('error', () => {}).end(input);
  return {
    pid: child.pid,
    ended,
    isRunning: () => child.exitCode === null && child.signalCode === null,
    async stop(signals): Promise<void> {
      const timers = [...signals, 'SIGKILL' as const].map((signal, turn) =>
        setTimeout(() => child.kill(signal), turn * STOP_PATIENCE_MS),
      );
      await ended;
      timers.forEach(clearTimeout);
    },
  };
}
