import { type BackendName, type FftPreset, type InstalledBackend, Mode } from '#libs/contracts';
import { type Host, runToEnd } from '#libs/hardware';
import type { OutputFormat } from './output.ts';

/** All that is known about one stress tool. */
export interface Backend extends OutputFormat {
  /** Also the name of its program on the search path. */
  readonly name: BackendName;
  /** How the kernel's log names its workers, where that is not `name`. */
  readonly workerName?: RegExp;
  readonly installRemedy: string;
  /** Which of a job's `fft` and `memoryMegabytes` it heeds. */
  readonly features?: InstalledBackend['features'];
  /** For a tool whose work is known to be right only once a test has ended. Any other checks the rest as it stops. */
  readonly testEnd?: TestEnd;
  /** How long it may take to stop after SIGTERM. */
  stopSeconds(job: Pick<Job, 'memoryMegabytes'>): number;
  /** Finds the line in which it tells how fast it worked, in a group named `rate`. */
  readonly opsPerSecond?: RegExp;
  /** Asks the installed program what it can do. Rejects when it is of no use. */
  inspect(host: Host, program: string, cpuFlags: ReadonlySet<string>): Promise<Tool>;
}

export interface TestEnd {
  /** Says that a test has passed its last check. Its groups tell one thread's tests from another's. */
  readonly line: RegExp;
  /** Whether each thread runs tests of its own, or all share one. */
  readonly isPerThread: boolean;
}

/** A backend as it is installed on one host. */
export interface Tool {
  readonly version: string | null;
  /** Narrowest first. Empty for a tool that cannot choose an instruction set. */
  readonly modes: readonly Mode[];
  /** For a tool that has several to choose among. */
  readonly tests?: readonly string[];
  launch(job: Job): Launch;
}

/** The load for one core. */
export interface Job {
  /** One thread runs for each. */
  readonly cpus: readonly number[];
  /** One of the tool's `modes`, or null when it has none. */
  readonly mode: Mode | null;
  readonly fft: FftPreset | null;
  /** Some of the tool's `tests`, or null for all. */
  readonly tests: readonly string[] | null;
  /** From 0 up to 1: how far into its sizes or tests the tool starts, since a short trial covers few of them. */
  readonly rotation: number;
  /** Set for a memory test, which has one thread. */
  readonly memoryMegabytes: number | null;
  readonly durationSeconds: number;
  /** For the tool's own timer, which matters only if nothing else stops it. */
  readonly backstopSeconds: number;
  /** Absolute, empty, and the working directory. */
  readonly directory: string;
}

export interface Launch {
  readonly program: string;
  readonly args: readonly string[];
  /** File name to text, to be saved in the job's directory first. */
  readonly files: Readonly<Record<string, string>>;
}

const MODE_FLAGS: Record<Mode, readonly string[]> = {
  SSE: [],
  AVX: ['avx'],
  AVX2: ['avx2', 'fma'],
  AVX512: ['avx512f'],
};

/** Every x86-64 CPU has SSE2, so the list is never empty. */
export function modesOfCpu(cpuFlags: ReadonlySet<string>): Mode[] {
  return Mode.options.filter((mode) => MODE_FLAGS[mode].every((flag) => cpuFlags.has(flag)));
}

const ANSWER_TIMEOUT_SECONDS = 20;

/** What a program prints when asked for its version or usage. Exit codes for that differ, so none is an error. */
export async function ask(host: Host, program: string, flag: string): Promise<string> {
  const { lines } = await runToEnd(host, { program, args: [flag] }, ANSWER_TIMEOUT_SECONDS);
  return lines.join('\n');
}

export function isAtLeast(version: readonly number[], wanted: readonly number[]): boolean {
  const difference = wanted.map((part, index) => (version[index] ?? 0) - part).find((each) => each !== 0);
  return (difference ?? 0) >= 0;
}
