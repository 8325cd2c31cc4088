import type { Core } from '#libs/contracts';
import type { CpuModel } from '../fleet/cpu-models.ts';
import type { FileSystem } from '../machine/file-system.ts';
import { TRIAL_START_SECONDS } from '../silicon/failures.ts';
import type { Workload } from '../silicon/situation.ts';

export const START_MS = TRIAL_START_SECONDS * 1000;

/** An emulated program. */
export interface Tool {
  /** The first is the one on the search path. */
  readonly executables: readonly [string, ...string[]];
  run(program: Program): void;
}

/** What a running tool can see and do. Once it has ended, none of this has any effect. */
export interface Program {
  readonly pid: number;
  /** The real path of the executable. */
  readonly path: string;
  readonly args: readonly string[];
  readonly directory: string;
  readonly model: CpuModel;
  readonly cores: readonly Core[];
  readonly files: FileSystem;
  nowMs(): number;
  /** The clock cycles that a logical CPU has delivered since boot. */
  kilocycles(cpu: number): number;
  /** From 0 up to 1, and apart from the chip's own stream, so that it changes no failure. */
  chance(): number;
  print(...lines: string[]): void;
  /** Time spent stopped counts, but the action waits until the program runs again. */
  after(delayMs: number, action: () => void): void;
  /** Time spent stopped does not count. */
  afterWork(workMs: number, action: () => void): void;
  startWorker(plan: WorkerPlan): Worker;
  /** Without a handler, SIGTERM kills the program. */
  onTerminate(handler: () => void): void;
  exit(code: number): void;
  die(signal: string): void;
}

export interface WorkerPlan {
  readonly workload: Workload;
  /** A worker that pins itself leaves the CPUs it was given, as it can under taskset. */
  readonly pinTo?: number | undefined;
  onWrongResult(worker: Worker): void;
  /** Makes the worker a child process, whose death the program outlives. */
  onDeath?(worker: Worker): void;
}

export interface Worker {
  readonly id: number;
  readonly cpu: number;
  cpuSeconds(): number;
  setResting(resting: boolean): void;
  switchTo(workload: Workload): void;
  end(): void;
}

/** Of 14 bits flipped in real mprime's data, its checks along the way missed 3. */
const LATE_ERROR_SHARE = 3 / 14;

/** Whether a wrong result will show only in its test's final check, which a test that is stopped never makes. */
export function showsOnlyAtTestEnd(program: Program): boolean {
  return program.chance() < LATE_ERROR_SHARE;
}

export function readIfThere({ files }: Program, path: string): string | null {
  return files.isFile(path) ? files.readText(path) : null;
}

export function printAndExit(program: Program, code: number, ...lines: string[]): void {
  program.print(...lines);
  program.exit(code);
}
