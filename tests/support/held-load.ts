import type { EmulatedMachine } from '#libs/emulator';

/**
 * Stops an emulated machine's clock as a load starts, after `skipped` others in this boot. That trial then lasts until
 * its agent signals the load, the boot ends or the test calls `release`, however fast or slow the test's machine is.
 */
export function holdLoad(machine: EmulatedMachine, skipped = 0) {
  const { processes, timeline } = machine.boot;
  const [spawn, wake] = [processes.spawn.bind(processes), timeline.wake.bind(timeline)];
  const release = () => {
    Object.assign(processes, { spawn });
    Object.assign(timeline, { wake });
    wake();
  };
  let loads = 0;
  const started = new Promise<void>((resolve) => {
    processes.spawn = (command) => {
      const process = spawn(command);
      // A load is pinned, unlike the tools that an agent asks for their versions.
      if (!command.cpus || loads++ < skipped) return process;
      const signal = process.signal.bind(process);
      process.signal = (name) => {
        release();
        signal(name);
      };
      timeline.wake = () => {};
      resolve();
      return process;
    };
  });
  return { started, release };
}
