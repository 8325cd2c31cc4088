import type { Host } from './host.ts';

export const errno = (code: string) => Object.assign(new Error(code), { code });

type Content = string | Uint8Array;
type Device = { read(position: number): Content; write?(bytes: Buffer): number };

/** Files in a map, and a clock that the test sets. */
export class MemoryHost implements Host {
  readonly entries = new Map<string, Content | Device>();
  readonly links = new Map<string, string>();
  readonly locked = new Set<string>();
  readonly reads: string[] = [];
  readonly writes: string[] = [];
  locksTaken = 0;
  timeMs = 0;

  put(entries: Record<string, Content | number | Device>, under = '') {
    for (const [path, value] of Object.entries(entries)) {
      this.entries.set(under + path, typeof value === 'number' ? `${value}\n` : value);
    }
    return this;
  }

  drop(pattern: RegExp) {
    for (const path of this.entries.keys()) if (pattern.test(path)) this.entries.delete(path);
    return this;
  }

  #read(path: string, position = 0) {
    this.reads.push(path);
    const entry = this.entries.get(path);
    if (entry === undefined) throw errno('ENOENT');
    return Buffer.from(typeof entry === 'object' && 'read' in entry ? entry.read(position) : entry);
  }

  readonly files = {
    readText: async (path) => this.#read(path).toString(),
    readBytes: async (path) => this.#read(path),
    readAt: async (path, position) => this.#read(path, position),
    write: async (path, data) => {
      this.writes.push(path);
      const write = (this.entries.get(path) as Device | undefined)?.write;
      if (write === undefined) throw errno('EACCES');
      return write(Buffer.from(data));
    },
    list: async (path) => {
      const inside = [...this.entries.keys()].filter((entry) => entry.startsWith(`${path}/`));
      if (inside.length === 0) throw errno('ENOENT');
      return [...new Set(inside.map((entry) => entry.slice(path.length + 1).split('/')[0]))].reverse();
    },
    realPath: async (path) => this.links.get(path) ?? Promise.reject(errno('ENOENT')),
    lock: async (path) => {
      if (this.locked.has(path)) return null;
      this.locked.add(path);
      this.locksTaken++;
      return { release: async () => void this.locked.delete(path) };
    },
  } as Host['files'];
  readonly clock = { monotonicMs: () => this.timeMs } as Host['clock'];
  readonly processes = {} as Host['processes'];
  readonly kernelLog = {} as Host['kernelLog'];
}
