import { existsSync } from 'node:fs';
import { basename, join, posix, resolve } from 'node:path';
import { InputError, parseCpuList } from '#libs/contracts';
import type { Clock, HeldFile, Host, HostFiles, Lock } from '../host.ts';
import { CPU } from './attribute.ts';
import { storeAttribute } from './kernel-rules.ts';
import { RecordedMsrs } from './recorded-msrs.ts';
import { errno, INLINE_FILES, RecordedTree } from './recorded-tree.ts';

const MSR_DEVICE = /^\/dev\/cpu\/(\d+)\/msr$/;
const POLICY_LINK = /^\/sys\/devices\/system\/cpu\/cpu(\d+)\/cpufreq(\/.*)?$/;
const KERNEL_PATH = /^\/(sys|proc|dev)(\/|$)/;
const UNTIDY_PATH = /\/\.|\/\/|.\/$/;

class RecordedFiles implements HostFiles {
  private readonly locked = new Set<string>();
  private tempCount = 0;

  constructor(
    private readonly tree: RecordedTree,
    private readonly msrs: RecordedMsrs,
  ) {}

  async readText(path: string): Promise<string> {
    if (path === '/proc/cpuinfo') return this.cpuinfo();
    return this.tree.text(this.resolve(path)) ?? missing(path);
  }

  async readBytes(path: string): Promise<Uint8Array> {
    return this.tree.bytes(this.resolve(path)) ?? missing(path);
  }

  async readAt(path: string, position: number, lengthBytes: number): Promise<Uint8Array> {
    const [, cpu] = MSR_DEVICE.exec(path) ?? [];
    if (cpu !== undefined) return this.msrsFor(path).read(path, Number(cpu), position);
    return (await this.readBytes(path)).subarray(position, position + lengthBytes);
  }

  async write(path: string, data: Uint8Array | string, position = 0): Promise<number> {
    const bytes = Buffer.from(data);
    const [, cpu] = MSR_DEVICE.exec(path) ?? [];
    if (cpu !== undefined) this.msrsFor(path).write(path, Number(cpu), position, bytes);
    else if (this.tree.text(this.resolve(path)) === null) missing(path);
    else storeAttribute(this.tree, this.resolve(path), bytes.toString());
    return bytes.length;
  }

  async hold(path: string, data: Uint8Array): Promise<HeldFile> {
    await this.write(path, data);
    return { write: async (more) => void (await this.write(path, more)), release: async () => {} };
  }

  async list(path: string): Promise<string[]> {
    return this.tree.list(this.resolve(path)) ?? missing(path);
  }

  async realPath(path: string): Promise<string> {
    const real = this.resolve(path);
    return this.tree.text(real) !== null || this.tree.list(real) !== null ? real : missing(path);
  }

  async save(path: string, text: string): Promise<void> {
    this.tree.save(this.outsideKernel(path), text);
  }

  async makeTempDirectory(prefix: string): Promise<string> {
    return `/tmp/${prefix}${++this.tempCount}`;
  }

  async remove(path: string): Promise<void> {
    this.tree.remove(this.outsideKernel(path));
  }

  async lock(path: string): Promise<Lock | null> {
    if (this.locked.has(path)) return null;
    this.locked.add(path);
    return { release: async () => void this.locked.delete(path) };
  }

  private outsideKernel(path: string): string {
    if (KERNEL_PATH.test(this.resolve(path))) throw errno('EACCES', path);
    return this.resolve(path);
  }

  /** Recordings hold no links. The one that readers need leads from a CPU to its cpufreq policy. */
  private resolve(untidy: string): string {
    const path = UNTIDY_PATH.test(untidy) ? posix.resolve('/', untidy) : untidy;
    const [, cpu, rest = ''] = POLICY_LINK.exec(path) ?? [];
    if (cpu === undefined || this.tree.text(path) !== null) return path;
    const policy = `${CPU}/cpufreq/policy${cpu}`;
    return this.tree.text(`${policy}/scaling_governor`) === null ? path : policy + rest;
  }

  private msrsFor(path: string): RecordedMsrs {
    return this.msrs.isEmpty ? missing(path) : this.msrs;
  }

  /** The kernel lists only the CPUs that are online. */
  private cpuinfo(): string {
    const text = this.tree.text('/proc/cpuinfo') ?? missing('/proc/cpuinfo');
    const online = this.tree.get(`${CPU}/online`);
    if (online === null || online === this.tree.get(`${CPU}/present`)) return text;
    const cpus = new Set(parseCpuList(online));
    const blocks = text.split(/^(?=processor\s*:)/m);
    return blocks.filter((block) => cpus.has(Number(/^processor\s*:\s*(\d+)/.exec(block)?.[1]))).join('');
  }
}

function missing(path: string): never {
  throw errno('ENOENT', path);
}

/** Nothing in a recording changes by itself, so a wait is over at once. */
function stillClock(): Clock {
  let elapsedMs = 0;
  return {
    nowMs: () => Date.now(),
    monotonicMs: () => elapsedMs,
    uptimeMs: () => elapsedMs,
    async sleep(durationMs) {
      await new Promise(setImmediate);
      elapsedMs += durationMs;
    },
  };
}

/**
 * A machine as it was recorded, in pepc's format. Writes go to memory, where they are refused and clamped as the
 * kernel would. It has no processes and no kernel log.
 */
export function openRecording(folder: string): Host {
  if (![INLINE_FILES, 'proc/cpuinfo'].some((part) => existsSync(join(folder, part)))) {
    throw new InputError(
      `"${folder}" is not a recording. Name the folder that holds ${INLINE_FILES} and proc/cpuinfo.`,
    );
  }
  const tree = new RecordedTree(folder);
  const defaults = {
    '/proc/sys/kernel/hostname': basename(resolve(folder)),
    '/proc/sys/kernel/random/boot_id': '00000000-0000-0000-0000-000000000000',
  };
  for (const [path, value] of Object.entries(defaults)) if (!tree.get(path)) tree.set(path, value);
  return {
    files: new RecordedFiles(tree, new RecordedMsrs(folder)),
    processes: { find: async () => null, spawn: async ({ program }) => missing(program) },
    kernelLog: { read: async () => missing('/dev/kmsg') },
    clock: stillClock(),
  };
}
