import { posix } from 'node:path';

/** A file whose content a device makes up at each read. */
export interface DeviceFile {
  read(): string | Uint8Array;
  /** For a file in which the position is an address. */
  readAt?(position: number, lengthBytes: number): Uint8Array;
  /** Returns the bytes taken. Without it the file is read-only. */
  write?(data: Uint8Array, position: number): number;
  /** For a device to which opening and closing matter. It stands in place of `write`. */
  open?(): OpenDevice;
}

export interface OpenDevice {
  write(data: Uint8Array): number;
  close(): void;
}

/** More files, which are kept elsewhere. Its paths have no links in them. */
export interface Underlay {
  file(path: string): DeviceFile | undefined;
  namesIn(directory: string): ReadonlySet<string> | undefined;
}

type Value = string | number;

const MAX_REMEMBERED_PATHS = 512;

/** The part of the file system that the kernel and the installed programs make: all but what the guest saves. */
export class DeviceTree {
  private readonly files = new Map<string, DeviceFile>();
  private readonly directories = new Map<string, Set<string>>();
  private readonly links = new Map<string, string>();
  /** Sensors are polled through links every second, so the way is remembered. */
  private readonly realPaths = new Map<string, string>();

  constructor(private readonly underlay: Underlay) {}

  add(path: string, file: DeviceFile): void {
    this.files.set(path, file);
    this.enter(path);
  }

  /** Read-only text files under one directory, each ending in a newline as the kernel's do. */
  addValues(directory: string, values: Record<string, Value | (() => Value)>): void {
    for (const [name, value] of Object.entries(values)) {
      this.add(`${directory}/${name}`, { read: () => `${typeof value === 'function' ? value() : value}\n` });
    }
  }

  addDirectory(path: string): Set<string> {
    let names = this.directories.get(path);
    if (!names) {
      names = new Set();
      this.directories.set(path, names);
      if (path !== '/') this.enter(path);
    }
    return names;
  }

  /** The target is absolute, and has no link in it. */
  addLink(path: string, target: string): void {
    this.links.set(path, target);
    this.realPaths.clear();
    this.enter(path);
  }

  /** Follows links and dots, whether or not anything is there. */
  resolve(path: string): string {
    const known = this.realPaths.get(path);
    if (known !== undefined) return known;
    let resolved = '';
    for (const name of path.split('/')) {
      if (name === '..') resolved = resolved.slice(0, Math.max(0, resolved.lastIndexOf('/')));
      else if (name !== '' && name !== '.') resolved = this.links.get(`${resolved}/${name}`) ?? `${resolved}/${name}`;
    }
    resolved ||= '/';
    if (this.realPaths.size >= MAX_REMEMBERED_PATHS) this.realPaths.clear();
    this.realPaths.set(path, resolved);
    return resolved;
  }

  file(path: string): DeviceFile | undefined {
    const real = this.resolve(path);
    return this.files.get(real) ?? this.underlay.file(real);
  }

  namesIn(realPath: string): ReadonlySet<string> | undefined {
    const [own, more] = [this.directories.get(realPath), this.underlay.namesIn(realPath)];
    return own && more ? new Set([...own, ...more]) : (own ?? more);
  }

  private enter(path: string): void {
    this.addDirectory(posix.dirname(path)).add(posix.basename(path));
  }
}
