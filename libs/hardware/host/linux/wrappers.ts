import { execFile } from 'node:child_process';
import { access } from 'node:fs/promises';
import { promisify } from 'node:util';
import { formatCpuList } from '#libs/contracts';
import type { Command } from '../host.ts';
import { childEnvironment, findProgram, requireUtility } from './programs.ts';

const PROBE_TIMEOUT_MS = 10_000;

/** A program and its arguments, which replaces itself with whatever follows them. */
export type Wrapper = readonly [program: string, ...args: string[]];

function scope(systemdRun: string, cpuList: string): Wrapper {
  return [systemdRun, '--scope', '--quiet', '--collect', `--property=AllowedCPUs=${cpuList}`, '--'];
}

/** The path of systemd-run, where it can put a program in a cpuset. */
export async function probeSystemdRun(): Promise<string | null> {
  const systemdRun = process.geteuid?.() === 0 ? await findProgram('systemd-run') : null;
  if (systemdRun === null) return null;
  try {
    await access('/run/systemd/system');
    const [program, ...args] = scope(systemdRun, '0');
    const options = { env: childEnvironment(), timeout: PROBE_TIMEOUT_MS, killSignal: 'SIGKILL' } as const;
    await promisify(execFile)(program, [...args, '/bin/sh', '-c', ':'], options);
    return systemdRun;
  } catch {
    return null;
  }
}

/** Outermost first. A tool can undo taskset by setting its own affinity, but cannot leave a cpuset. */
export async function wrappersFor(
  command: Command,
  findSystemdRun: () => Promise<string | null>,
): Promise<[Wrapper, ...Wrapper[]]> {
  const diesWithUs: Wrapper = [await requireUtility('setpriv'), '--pdeathsig', 'KILL', '--'];
  if (command.cpus === undefined || command.cpus.length === 0) return [diesWithUs];
  const cpuList = formatCpuList(command.cpus);
  const pinned: Wrapper = [await requireUtility('taskset'), '--cpu-list', cpuList];
  // Some versions of systemd-run expand variables in a scope's command, and older ones have no switch to stop that.
  const survivesSystemd = ![command.program, ...command.args].some((word) => word.includes('$'));
  const systemdRun = survivesSystemd ? await findSystemdRun() : null;
  return systemdRun === null ? [diesWithUs, pinned] : [diesWithUs, scope(systemdRun, cpuList), pinned];
}
