import type { Thread } from '#libs/hardware';

/** Less than this is a launcher or a helper, not load. */
const MIN_WORKER_CPU_SECONDS = 0.05;

/** Counts the load that one core really got, from samples of its process group's threads. */
export class Progress {
  /** CPU time during which all of the core's threads were at work. */
  loadSeconds = 0;
  /** A thread that worked on, or was free to move to, a CPU outside the core. */
  strayThread: Thread | null = null;
  /** A process that had been working and is gone. */
  lostPid: number | null = null;
  private previous: readonly Thread[] = [];
  private readonly seenIds = new Set<number>();

  constructor(private readonly cpus: readonly number[]) {}

  /** Returns the seconds of load since the sample before. */
  sample(threads: readonly Thread[]): number {
    const gains: number[] = [];
    for (const thread of threads) {
      const before = this.previous.find(({ tid }) => tid === thread.tid);
      if (before === undefined) this.seenIds.add(thread.pid).add(thread.tid);
      const gain = thread.cpuSeconds - (before?.cpuSeconds ?? 0);
      if (gain <= 0) continue;
      gains.push(gain);
      if (isWorker(thread) && !this.isConfined(thread)) this.strayThread ??= thread;
    }
    this.lostPid ??=
      this.previous.find((old) => isWorker(old) && !threads.some(({ pid }) => pid === old.pid))?.pid ?? null;
    this.previous = threads;
    // The slowest of the busy threads counts, so that one cannot make up for a sibling that hangs.
    const gain = gains.sort((a, b) => b - a)[this.cpus.length - 1] ?? 0;
    this.loadSeconds += gain;
    return gain;
  }

  /** The kernel's log calls a thread id a pid too. */
  hasSeen(pid: number): boolean {
    return this.seenIds.has(pid);
  }

  private isConfined({ lastCpu, allowedCpus }: Thread): boolean {
    return this.cpus.includes(lastCpu) && allowedCpus.every((cpu) => this.cpus.includes(cpu));
  }
}

function isWorker(thread: Thread): boolean {
  return thread.cpuSeconds >= MIN_WORKER_CPU_SECONDS;
}
