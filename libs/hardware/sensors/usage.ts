import type { Host } from '../host/host.ts';
import { readOptionalText } from '../host/optional.ts';
import { highest, rounded } from './numbers.ts';

/** By logical CPU, in the kernel's ticks since boot. */
export type CpuTimes = ReadonlyMap<number, { readonly busy: number; readonly idle: number }>;

/** Twenty of the kernel's ticks. */
export const SHORTEST_WINDOW_MS = 200;

/** Guest time, which follows these eight columns, is part of user time already. */
const CPU_LINE = /^cpu(\d+)((?: \d{1,15}){8})(?: \d+)*$/gm;

export function parseCpuTimes(text: string): CpuTimes {
  const times = new Map<number, { busy: number; idle: number }>();
  for (const [, cpu, columns = ''] of text.matchAll(CPU_LINE)) {
    const ticks = columns.slice(1).split(' ').map(Number);
    const idle = (ticks[3] ?? 0) + (ticks[4] ?? 0);
    times.set(Number(cpu), { busy: ticks.reduce((sum, count) => sum + count) - idle, idle });
  }
  return times;
}

export async function readCpuTimes(host: Host): Promise<CpuTimes> {
  return parseCpuTimes((await readOptionalText(host, '/proc/stat')) ?? '');
}

/** Of the busiest of the CPUs: one thread is enough to keep a core awake and boosting. */
export function usagePercent(start: CpuTimes, end: CpuTimes, cpus: readonly number[]): number | null {
  const shares = cpus.map((cpu) => {
    const [before, after] = [start.get(cpu), end.get(cpu)];
    if (!before || !after || after.busy < before.busy) return null;
    const busy = after.busy - before.busy;
    // The kernel's count of time spent waiting for I/O can step back.
    return rounded((100 * busy) / (busy + Math.max(0, after.idle - before.idle)), 1);
  });
  return highest(shares);
}

/** How many CPUs' worth of work the host does over the next while. Null where the kernel does not tell. */
export async function measureBusyCpus(host: Host, durationMs: number, signal?: AbortSignal): Promise<number | null> {
  const start = await readCpuTimes(host);
  if (start.size === 0) return null;
  await host.clock.sleep(durationMs, signal);
  const end = await readCpuTimes(host);
  return [...start.keys()].reduce((sum, cpu) => sum + (usagePercent(start, end, [cpu]) ?? 0) / 100, 0);
}

/** The times at the two ends of the latest interval between readings. */
export class UsageWindow {
  #ends: readonly [CpuTimes, CpuTimes] = [new Map(), new Map()];
  #endedAtMs = -Infinity;

  constructor(private readonly host: Host) {}

  /** A reading that follows another too closely gets the same interval. */
  async advance(): Promise<readonly [CpuTimes, CpuTimes]> {
    const nowMs = this.host.clock.monotonicMs();
    if (nowMs - this.#endedAtMs < SHORTEST_WINDOW_MS) return this.#ends;
    this.#endedAtMs = nowMs;
    this.#ends = [this.#ends[1], await readCpuTimes(this.host)];
    return this.#ends;
  }
}
