import { type Device, logicalCpus } from './device.ts';

const TICK_MS = 10;

/** All of a CPU's waking time counts as user time. */
export const cpuTimes: Device = (tree, board) => {
  const cpus = logicalCpus(board);
  const line = (name: string, busy: number, total: number): string =>
    `${name} ${busy} 0 0 ${total - busy} 0 0 0 0 0 0\n`;
  const read = (): string => {
    const ticks = Math.floor(board.monotonicMs() / TICK_MS);
    const busy = cpus.map(({ cpu }) =>
      cpu < board.faults.busyCpus ? ticks : Math.floor(board.activity.awakeMs(cpu) / TICK_MS),
    );
    const allBusy = busy.reduce((sum, count) => sum + count);
    return (
      line('cpu ', allBusy, ticks * cpus.length) +
      cpus.map(({ cpu }, index) => line(`cpu${cpu}`, busy[index] ?? 0, ticks)).join('')
    );
  };
  tree.add('/proc/stat', { read });
};
