import { type Attributes, storeAttribute } from '#libs/hardware';
import { CPU_DIRECTORY } from '../devices/cpu-topology.ts';
import type { Board } from '../devices/device.ts';
import type { CpuModel } from '../fleet/cpu-models.ts';
import type { DeviceFile, Underlay } from '../machine/device-tree.ts';
import { errno } from '../machine/errno.ts';
import { DRIVERS } from './all-drivers.ts';
import { enter, Layout } from './layout.ts';

const POLICY_FILE = /\/cpufreq\/policy(\d+)\//;
const layouts = new WeakMap<CpuModel, Layout>();

function layoutOf(model: CpuModel): Layout {
  const known = layouts.get(model);
  if (known) return known;
  const layout = new Layout();
  for (const driver of DRIVERS) driver(layout, model);
  layouts.set(model, layout);
  return layout;
}

/** One boot's power settings: what has been written, over the model's layout. The rules are those of recordings. */
export class KernelSettings implements Attributes, Underlay {
  /** Each open request to /dev/cpu_dma_latency. They end with their process, and so are not saved. */
  readonly latencyRequests = new Set<{ microseconds: number }>();
  private readonly layout: Layout;
  private readonly written = new Map<string, string>();
  /** Those of files that a write has made, such as a governor's tunables. */
  private readonly madeDirectories = new Map<string, Set<string>>();

  constructor(
    private readonly board: Board,
    saved: Readonly<Record<string, string>>,
    private readonly onWrite: (path: string) => void,
  ) {
    this.layout = layoutOf(board.spec.model);
    for (const [key, value] of Object.entries(saved)) this.keep(key, value);
  }

  get isUntouched(): boolean {
    return this.written.size === 0;
  }

  get(key: string): string | null {
    const entry = this.written.get(key) ?? this.layout.entries.get(key);
    if (entry === undefined) return null;
    return String(typeof entry === 'object' ? entry.read(this.board) : entry);
  }

  set(key: string, value: string | number): void {
    const entry = this.layout.entries.get(key);
    if (typeof entry === 'object') entry.write?.(this.board, String(value));
    else this.keep(key, String(value));
  }

  register(key: string): bigint {
    return BigInt(this.get(key) ?? 0);
  }

  text(path: string): string | null {
    return path === '/proc/cpuinfo' ? this.board.files.readText(path) : this.get(path);
  }

  save(path: string, text: string): void {
    this.set(path, text);
  }

  list(directory: string): string[] | null {
    const names = this.namesIn(directory);
    return names ? [...names] : null;
  }

  isOnline(cpu: number): boolean {
    return this.isUntouched || this.written.get(`${CPU_DIRECTORY}/cpu${cpu}/online`) !== '0';
  }

  /** For a change that is no write to one of these files. */
  change(key: string, value: string): void {
    this.set(key, value);
    this.onWrite(key);
  }

  file(path: string): DeviceFile | undefined {
    if (!this.layout.entries.has(path) && !this.written.has(path)) return undefined;
    return {
      read: () => {
        this.requireActive(path);
        return `${this.get(path)}\n`;
      },
      write: (data) => {
        this.requireActive(path);
        if (this.board.faults.refuseWrites.some((end) => path.endsWith(end))) throw errno('EIO', path);
        if (this.board.faults.ignoreWrites.some((end) => path.endsWith(end))) return data.length;
        storeAttribute(this, path, Buffer.from(data).toString());
        this.onWrite(path);
        return data.length;
      },
    };
  }

  namesIn(directory: string): ReadonlySet<string> | undefined {
    const [fixed, made] = [this.layout.directories.get(directory), this.madeDirectories.get(directory)];
    return fixed && made ? new Set([...fixed, ...made]) : (fixed ?? made);
  }

  snapshot(): Record<string, string> {
    return Object.fromEntries(this.written);
  }

  private keep(key: string, value: string): void {
    this.written.set(key, value);
    if (key.startsWith('/') && !this.layout.entries.has(key)) enter(this.madeDirectories, key);
  }

  /** An offline CPU's policy keeps its files, but they answer nobody. */
  private requireActive(path: string): void {
    const [, cpu] = (this.isUntouched ? null : POLICY_FILE.exec(path)) ?? [];
    if (cpu !== undefined && !this.isOnline(Number(cpu))) throw errno('EBUSY', path);
  }
}
