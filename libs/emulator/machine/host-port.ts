import type { HeldFile, Host, HostFiles, HostProcess, Lock, Note } from '#libs/hardware';
import type { Boot } from './boot.ts';
import { Locks } from './locks.ts';
import type { EmulatedProcess } from './process.ts';

const never = (): Promise<never> => new Promise(() => {});

/** The guest's view of one boot. Once that boot is over no call does anything, and none settles. */
export function hostOf(boot: Boot): Host {
  return {
    files: filesOf(boot),
    processes: {
      find: (program) => call(boot, () => boot.processes.find(program)),
      spawn: (command) => call(boot, () => processOf(boot, boot.processes.spawn(command))),
    },
    kernelLog: { read: (afterSequence) => call(boot, () => boot.kernelLog.read(afterSequence)) },
    clock: {
      nowMs: () => boot.nowMs(),
      monotonicMs: () => boot.monotonicMs(),
      uptimeMs: () => boot.uptimeMs(),
      sleep: (durationMs, signal) => boot.timeline.sleep(durationMs, signal),
    },
  };
}

async function call<Result>(boot: Boot, action: () => Result | Promise<Result>): Promise<Result> {
  if (boot.halted) return never();
  try {
    return await action();
  } finally {
    if (boot.halted) await never();
  }
}

function hold(boot: Boot, path: string, data: Uint8Array, ifAbandoned?: Note): HeldFile {
  const file = boot.files.openToWrite(path);
  file.write(Buffer.from(data));
  if (ifAbandoned) boot.lastWords.add(ifAbandoned);
  const release = (): void => {
    file.close();
    if (ifAbandoned) boot.lastWords.delete(ifAbandoned);
  };
  return { write: (more) => call(boot, () => void file.write(Buffer.from(more))), release: () => call(boot, release) };
}

function filesOf(boot: Boot): HostFiles {
  const { files } = boot;
  const locks = new Locks(boot.timeline);
  const lock = async (path: string, waitSeconds: number): Promise<Lock | null> => {
    const real = files.realPath(path);
    let held = await locks.take(real, waitSeconds);
    const release = (): void => {
      if (held) locks.release(real);
      held = false;
    };
    return held ? { release: () => call(boot, release) } : null;
  };
  return {
    readText: (path) => call(boot, () => files.readText(path)),
    readBytes: (path) => call(boot, () => files.readBytes(path)),
    readAt: (path, position, lengthBytes) => call(boot, () => files.readAt(path, position, lengthBytes)),
    write: (path, data, position) => call(boot, () => files.write(path, data, position)),
    hold: (path, data, ifAbandoned) => call(boot, () => hold(boot, path, data, ifAbandoned)),
    list: (path) => call(boot, () => files.list(path)),
    realPath: (path) => call(boot, () => files.realPath(path)),
    save: (path, text, options) => call(boot, () => files.save(path, text, options?.sync)),
    makeTempDirectory: (prefix) => call(boot, () => files.makeTempDirectory(prefix)),
    remove: (path) => call(boot, () => files.remove(path)),
    lock: (path, waitSeconds) => call(boot, () => lock(path, waitSeconds)),
  };
}

function processOf(boot: Boot, process: EmulatedProcess): HostProcess {
  return {
    pid: process.pid,
    get exited() {
      return call(boot, () => process.waitForExit());
    },
    signal(signal) {
      if (!boot.halted) process.signal(signal);
    },
    threads: () => call(boot, () => process.threads()),
  };
}
