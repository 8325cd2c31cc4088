import assert from 'node:assert/strict';
import { messageOf } from '#libs/contracts';
import { errnoOf, orAbsent } from '../host/errno.ts';
import type { Command, Host, HostFiles, HostProcess } from '../host/host.ts';
import { errno } from '../host/recording/recorded-tree.ts';
import { DRIVER_DIRECTORY } from '../smu/mailbox.ts';
import { type Capture, renderSnapshot, type SnapshotFiles } from './render.ts';
import { scrubFile, scrubOutput } from './scrub.ts';
import { type Failure, mailboxFile, SmuRequest } from './transcript.ts';

const MSR_DEVICE = /^\/dev\/cpu\/(\d+)\/msr$/;
const POLICY_LINK = /^\/sys\/devices\/system\/cpu\/cpu(\d+)\/cpufreq\//;
const LATENCY_DEVICE = '/dev/cpu_dma_latency';
const WORD_BYTES = 4;
const MAX_OUTPUT_LINES = 10_000;

const failureOf = (error: unknown): Failure => ({ code: errnoOf(error) ?? 'EIO', message: messageOf(error) });
const refuse = async (path: string): Promise<never> => Promise.reject(errno('EROFS', path));

/**
 * Stands between a host and the code that reads it, and notes the first answer to each question. It passes on no write
 * but a request to the SMU, and opens nothing under /dev but an MSR and the latency limit:
 * opening a watchdog would start it.
 */
export class Recorder {
  readonly host: Host;
  readonly #request = new SmuRequest();
  readonly #capture: Capture = {
    contents: new Map(),
    msrs: new Map(),
    transcript: { directories: {}, realPaths: {}, programs: {}, runs: [], smu: {}, smuFailure: null },
  };

  constructor(private readonly real: Host) {
    const { programs } = this.#capture.transcript;
    const find = async (name: string): Promise<string | null> => {
      const path = await real.processes.find(name);
      if (path !== null) programs[name] = path;
      return path;
    };
    this.host = { ...real, files: this.#files(), processes: { find, spawn: (command) => this.#spawn(command) } };
  }

  /** `more` are files to add as they are. */
  async finish(more: Readonly<Record<string, string>>): Promise<SnapshotFiles> {
    await this.#followPolicyLinks();
    const kernelLogFailure = await this.real.kernelLog.read(null).then(() => null, failureOf);
    return renderSnapshot(this.#capture, kernelLogFailure, more);
  }

  #files(): HostFiles {
    const { files } = this.real;
    const { directories, realPaths } = this.#capture.transcript;
    return {
      readText: async (path) => (await this.#read(path)).toString(),
      readBytes: (path) => this.#read(path),
      readAt: (path, position, lengthBytes) => this.#readAt(path, position, lengthBytes),
      write: (path, data) => this.#write(path, data),
      async list(path): Promise<string[]> {
        directories[path] ??= await files.list(path);
        return [...directories[path]];
      },
      async realPath(path): Promise<string> {
        realPaths[path] ??= await files.realPath(path);
        return realPaths[path];
      },
      lock: async (path, waitSeconds) => {
        const lock = path === DRIVER_DIRECTORY ? await files.lock(path, waitSeconds) : await refuse(path);
        this.#request.restart();
        return lock;
      },
      hold: refuse,
      save: refuse,
      makeTempDirectory: refuse,
      remove: refuse,
    };
  }

  async #read(path: string): Promise<Buffer> {
    if (path.startsWith('/dev/') && path !== LATENCY_DEVICE) throw errno('EACCES', path);
    const { files } = this.real;
    const bytes = Buffer.from(
      await (path === LATENCY_DEVICE ? files.readAt(path, 0, WORD_BYTES) : files.readBytes(path)),
    );
    const { contents, transcript } = this.#capture;
    const file = mailboxFile(path);
    const { name } = this.#request;
    if (file !== null) transcript.smu[name] = { [file]: bytes.toString('hex'), ...transcript.smu[name] };
    // An empty answer is a driver that was busy, and gives way to a later one.
    else if (!contents.get(path)?.length) {
      const scrubbed = scrubFile(path, bytes);
      if (scrubbed) contents.set(path, scrubbed);
    }
    return bytes;
  }

  async #readAt(path: string, position: number, lengthBytes: number): Promise<Uint8Array> {
    const cpu = MSR_DEVICE.exec(path)?.[1];
    if (cpu === undefined) return (await this.#read(path)).subarray(position, position + lengthBytes);
    const bytes = Buffer.from(await this.real.files.readAt(path, position, lengthBytes));
    const register = this.#capture.msrs.get(position) ?? new Map<number, bigint>();
    if (bytes.length === 8 && !register.has(Number(cpu))) {
      this.#capture.msrs.set(position, register.set(Number(cpu), bytes.readBigUInt64LE()));
    }
    return bytes;
  }

  async #write(path: string, data: Uint8Array | string): Promise<number> {
    const file = mailboxFile(path);
    if (file === null) return refuse(path);
    assert(file !== 'smn' || data.length === WORD_BYTES, 'a second word would write to the register');
    this.#request.write(file, data);
    return this.real.files.write(path, data).catch((error) => {
      this.#capture.transcript.smuFailure ??= failureOf(error);
      throw error;
    });
  }

  async #spawn(command: Command): Promise<HostProcess> {
    const { program, args, onLine } = command;
    const lines: string[] = [];
    const child = await this.real.processes.spawn({
      ...command,
      onLine(line) {
        if (lines.length < MAX_OUTPUT_LINES) lines.push(line);
        onLine(line);
      },
    });
    const exited = child.exited.then((exit) => {
      const { runs } = this.#capture.transcript;
      const isKnown = runs.some((run) => run.program === program && run.args.join('\0') === args.join('\0'));
      if (!isKnown) runs.push({ program, args: [...args], lines: scrubOutput(program, lines), exit });
      return exit;
    });
    return { pid: child.pid, exited, signal: (signal) => child.signal(signal), threads: () => child.threads() };
  }

  /** A recording keeps a CPU's cpufreq files once, under the policy of the same number, if that has a governor. */
  async #followPolicyLinks(): Promise<void> {
    const { contents } = this.#capture;
    for (const [path, bytes] of [...contents]) {
      const [link, cpu] = POLICY_LINK.exec(path) ?? [];
      if (link === undefined) continue;
      const policy = `/sys/devices/system/cpu/cpufreq/policy${cpu}/`;
      const governor = `${policy}scaling_governor`;
      if (!contents.has(governor) && (await orAbsent(this.#read(governor))) === null) continue;
      contents.delete(path);
      contents.set(path.replace(link, policy), bytes);
    }
  }
}
