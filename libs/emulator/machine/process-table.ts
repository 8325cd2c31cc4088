import { posix } from 'node:path';
import type { BackendName } from '#libs/contracts';
import type { Command } from '#libs/hardware';
import { TOOLS, UTILITIES } from '../tools/all-tools.ts';
import { nvidiaSmi } from '../tools/nvidia-smi.ts';
import { printAndExit, type Tool } from '../tools/tool.ts';
import type { DeviceTree } from './device-tree.ts';
import { errno } from './errno.ts';
import { EmulatedProcess, type Kernel } from './process.ts';
import type { WorkerThread } from './worker-thread.ts';

const SEARCH_PATH = '/usr/bin';

export interface RunningLoad {
  readonly process: EmulatedProcess;
  readonly worker: WorkerThread;
}

/** The programs that a host has, and those that run. */
export class ProcessTable {
  private processes: EmulatedProcess[] = [];
  private readonly tools = new Map<string, Tool>(Object.entries(UTILITIES));

  constructor(
    private readonly kernel: Kernel,
    installed: readonly BackendName[],
  ) {
    if (kernel.model.platform?.gpu) this.tools.set('nvidia-smi', nvidiaSmi);
    for (const name of installed) {
      const tool = TOOLS[name];
      if (tool) this.tools.set(name, tool);
    }
  }

  install(tree: DeviceTree): void {
    for (const [name, { executables }] of this.tools) {
      for (const path of executables) tree.add(path, { read: () => '\x7fELF' });
      if (posix.dirname(executables[0]) !== SEARCH_PATH) tree.addLink(`${SEARCH_PATH}/${name}`, executables[0]);
    }
  }

  find(program: string): string | null {
    const path = posix.resolve(SEARCH_PATH, program);
    return this.kernel.files.isFile(path) ? path : null;
  }

  spawn(command: Command): EmulatedProcess {
    const { files, cores, settings } = this.kernel;
    const path = files.realPath(command.program);
    const tool = [...this.tools.values()].find(({ executables }) => executables.includes(path));
    if (!tool) throw errno('EACCES', command.program);
    if (!files.isDirectory(command.directory ?? '/')) throw errno('ENOENT', command.directory ?? '/');
    const cpus = cores
      .flatMap((core) => core.cpus)
      .filter((cpu) => settings.isOnline(cpu) && (command.cpus?.includes(cpu) ?? true));
    cpus.sort((a, b) => a - b);
    const process = new EmulatedProcess(this.kernel, path, command, cpus);
    this.processes = [...this.running(), process];
    process.after(0, () => {
      if (cpus.length > 0) tool.run(process);
      else printAndExit(process, 1, `taskset: failed to set pid ${process.pid}'s affinity: Invalid argument`);
    });
    return process;
  }

  running(): EmulatedProcess[] {
    return this.processes.filter(({ ended }) => !ended);
  }

  /** A stop-and-go load is one load throughout, its stops included. */
  loads(): RunningLoad[] {
    return this.processes
      .filter(({ stopped, stopAndGo }) => stopAndGo || !stopped)
      .flatMap((process) => process.workers.filter(({ resting }) => !resting).map((worker) => ({ process, worker })));
  }
}
