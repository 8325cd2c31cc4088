import type { Host } from '../host.ts';
import { linuxClock } from './clock.ts';
import { createFiles } from './files.ts';
import { KmsgReader } from './kernel-log.ts';
import { createProcesses } from './processes.ts';
import { Root } from './root.ts';

/** This machine. With `root`, /sys, /proc and /dev are under that folder; processes and the clock stay real. */
export function createLinuxHost(options: { root?: string } = {}): Host {
  const root = new Root(options.root);
  return {
    files: createFiles(root),
    processes: createProcesses({ mayUseSystemd: options.root === undefined }),
    kernelLog: new KmsgReader(root.toLocal('/dev/kmsg')),
    clock: linuxClock,
  };
}
