import type { Core } from '#libs/contracts';
import type { Command, Exit, HostProcess, Thread } from '#libs/hardware';
import type { CpuModel } from '../fleet/cpu-models.ts';
import { createRandom } from '../random.ts';
import type { Program, Worker, WorkerPlan } from '../tools/tool.ts';
import type { FileSystem } from './file-system.ts';
import type { Cancel, Timeline } from './timeline.ts';
import { WorkerThread } from './worker-thread.ts';

const SIGTERM_DELAY_MS = 100;
/** A load that has run this long without a stop is steady again. */
const STEADY_AFTER_MS = 5000;

/** What a process needs from its kernel. */
export interface Kernel {
  readonly bootId: string;
  readonly model: CpuModel;
  readonly cores: readonly Core[];
  readonly files: FileSystem;
  readonly timeline: Timeline;
  readonly activity: { kilocycles(cpu: number): number };
  readonly settings: { isOnline(cpu: number): boolean };
  nowMs(): number;
  nextPid(): number;
  /** A worker has started, paused or ended, or the process has. */
  loadsChanged(): void;
}

/** A process group: a tool, its workers, and what signals do to them. */
export class EmulatedProcess implements Program {
  readonly pid: number;
  readonly args: readonly string[];
  readonly directory: string;
  readonly model: CpuModel;
  readonly cores: readonly Core[];
  readonly files: FileSystem;
  workers: WorkerThread[] = [];
  /** It has lately been stopped and continued. */
  stopAndGo = false;
  private outcome: Exit | null = null;
  private stoppedAtMs: number | null = null;
  private stoppedForMs = 0;
  /** By `runningMs`. */
  private steadyAtMs = 0;
  private draws = 0;
  private readonly timers = new Set<Cancel>();
  /** What came due while it was stopped. */
  private overdue: (() => void)[] = [];
  private terminate = (): void => this.die('SIGTERM');
  private exited: Promise<Exit> | undefined;
  private announceExit: ((exit: Exit) => void) | undefined;

  constructor(
    private readonly kernel: Kernel,
    readonly path: string,
    private readonly command: Command,
    readonly cpus: readonly number[],
  ) {
    this.pid = kernel.nextPid();
    this.args = command.args;
    this.directory = command.directory ?? '/';
    ({ model: this.model, cores: this.cores, files: this.files } = kernel);
  }

  get ended(): boolean {
    return this.outcome !== null;
  }

  get stopped(): boolean {
    return this.stoppedAtMs !== null;
  }

  /** From the first call until the process ends, someone counts as waiting for it, and so time moves. */
  waitForExit(): Promise<Exit> {
    this.exited ??= new Promise((resolve) => {
      if (this.outcome) return resolve(this.outcome);
      const release = this.kernel.timeline.hold();
      this.announceExit = (exit) => {
        release();
        resolve(exit);
      };
    });
    return this.exited;
  }

  signal(signal: Parameters<HostProcess['signal']>[0]): void {
    if (this.ended) return;
    if (signal === 'SIGKILL') this.die(signal);
    else if (signal === 'SIGTERM') this.after(SIGTERM_DELAY_MS, () => this.terminate());
    else if (signal === 'SIGSTOP') this.stoppedAtMs ??= this.kernel.timeline.nowMs;
    else this.resume();
    this.kernel.loadsChanged();
  }

  threads(): Thread[] {
    if (this.ended) return [];
    const leader = { pid: this.pid, tid: this.pid, cpuSeconds: 0, lastCpu: this.cpus[0] ?? 0, allowedCpus: this.cpus };
    return [leader, ...this.workers.map((worker) => worker.describe())];
  }

  nowMs(): number {
    return this.kernel.nowMs();
  }

  /** A clock that stands still while the process is stopped. */
  runningMs(): number {
    return (this.stoppedAtMs ?? this.kernel.timeline.nowMs) - this.stoppedForMs;
  }

  print(...lines: string[]): void {
    for (const line of lines) if (!this.ended) this.command.onLine(line);
  }

  after(delayMs: number, action: () => void): void {
    if (this.ended) return;
    const cancel = this.kernel.timeline.after(delayMs, () => {
      this.timers.delete(cancel);
      if (this.stopped) this.overdue.push(action);
      else action();
    });
    this.timers.add(cancel);
  }

  afterWork(workMs: number, action: () => void): void {
    const dueMs = this.runningMs() + workMs;
    this.after(workMs, () => (this.runningMs() < dueMs ? this.afterWork(dueMs - this.runningMs(), action) : action()));
  }

  chance(): number {
    return createRandom(this.kernel.bootId, this.pid, this.draws++).next();
  }

  kilocycles(cpu: number): number {
    return this.kernel.activity.kilocycles(cpu);
  }

  startWorker(plan: WorkerPlan): Worker {
    const cpu = plan.pinTo ?? this.cpus[this.workers.length % this.cpus.length] ?? 0;
    const worker = new WorkerThread(this.kernel.nextPid(), cpu, plan, this, () => {
      this.workers = this.workers.filter(({ ended }) => !ended);
      this.kernel.loadsChanged();
    });
    if (!this.ended) this.workers.push(worker);
    this.kernel.loadsChanged();
    return worker;
  }

  onTerminate(handler: () => void): void {
    this.terminate = handler;
  }

  exit(code: number): void {
    this.end({ code, signal: null });
  }

  die(signal: string): void {
    this.end({ code: null, signal });
  }

  private resume(): void {
    if (this.stoppedAtMs === null) return;
    this.stoppedForMs += this.kernel.timeline.nowMs - this.stoppedAtMs;
    this.stoppedAtMs = null;
    this.steadyAtMs = this.runningMs() + STEADY_AFTER_MS;
    if (!this.stopAndGo) this.awaitSteady();
    this.stopAndGo = true;
    for (const action of this.overdue.splice(0)) this.after(0, action);
  }

  private awaitSteady(): void {
    this.after(this.steadyAtMs - this.runningMs(), () => {
      if (this.runningMs() < this.steadyAtMs) return this.awaitSteady();
      this.stopAndGo = false;
      this.kernel.loadsChanged();
    });
  }

  private end(outcome: Exit): void {
    if (this.ended) return;
    this.outcome = outcome;
    this.workers = [];
    for (const cancel of this.timers) cancel();
    this.kernel.loadsChanged();
    this.announceExit?.(outcome);
  }
}
