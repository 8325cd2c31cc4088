import type { Host } from '../host/host.ts';
import { readOptionalText } from '../host/optional.ts';
import type { Machine } from '../machine/machine.ts';

/** Readings to leave out, because the kernel would wake a core to take them. */
export interface Spared {
  /** The cores whose clock is not read. */
  readonly clocks: readonly number[];
  readonly rapl: boolean;
}

/** Before 5.19, a read of scaling_cur_freq interrupts its CPU for APERF and MPERF, even if that is idle. */
async function clockReadsWake(host: Host): Promise<boolean> {
  const release = (await readOptionalText(host, '/proc/sys/kernel/osrelease')) ?? '';
  const [major = 0, minor = 0] = release.split('.').map((part) => Number.parseInt(part, 10) || 0);
  return major < 5 || (major === 5 && minor < 19);
}

/** `restingCores` are those whose sleep a trial is testing. */
export async function sparedFor(host: Host, { cores }: Machine, restingCores: readonly number[]): Promise<Spared> {
  if (restingCores.length === 0) return { clocks: [], rapl: false };
  // The kernel reads RAPL on each package's first CPU.
  const byCpu = cores.toSorted((a, b) => Math.min(...a.cpus) - Math.min(...b.cpus));
  const leaders = byCpu.filter((core) => core === byCpu.find((other) => other.package === core.package));
  return {
    clocks: (await clockReadsWake(host)) ? restingCores : [],
    rapl: leaders.some(({ core }) => restingCores.includes(core)),
  };
}
