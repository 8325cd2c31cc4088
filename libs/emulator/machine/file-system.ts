import { posix } from 'node:path';
import type { DeviceFile, DeviceTree, OpenDevice } from './device-tree.ts';
import type { Disk } from './disk.ts';
import { errno } from './errno.ts';

const KERNEL_PATH = /^\/(sys|proc|dev)(\/|$)/;

/** The device tree and the disk as one tree, with the errors that Linux gives. */
export class FileSystem {
  private tempCount = 0;

  constructor(
    public devices: DeviceTree,
    private readonly disk: Disk,
  ) {}

  readText(path: string): string {
    const content = this.open(path).read();
    return typeof content === 'string' ? content : Buffer.from(content).toString();
  }

  readBytes(path: string): Uint8Array {
    return Buffer.from(this.open(path).read());
  }

  readAt(path: string, position: number, lengthBytes: number): Uint8Array {
    const file = this.open(path);
    return file.readAt?.(position, lengthBytes) ?? Buffer.from(file.read()).subarray(position, position + lengthBytes);
  }

  write(path: string, data: Uint8Array | string, position = 0): number {
    const file = this.openToWrite(path, position);
    try {
      return file.write(Buffer.from(data));
    } finally {
      file.close();
    }
  }

  openToWrite(path: string, position = 0): OpenDevice {
    const file = this.open(path);
    if (file.open) return file.open();
    if (!file.write) throw errno('EACCES', path);
    return { write: (data) => file.write?.(data, position) ?? 0, close: () => {} };
  }

  list(path: string): string[] {
    const real = this.realPath(path);
    if (!this.isDirectory(real)) throw errno('ENOTDIR', path);
    return [...new Set([...(this.devices.namesIn(real) ?? []), ...this.disk.namesIn(real)])];
  }

  realPath(path: string): string {
    const real = this.devices.resolve(path);
    if (!this.isFile(real) && !this.isDirectory(real)) throw errno('ENOENT', path);
    return real;
  }

  isFile(path: string): boolean {
    return this.devices.file(path) !== undefined || this.disk.read(this.devices.resolve(path)) !== undefined;
  }

  isDirectory(path: string): boolean {
    const real = this.devices.resolve(path);
    return this.devices.namesIn(real) !== undefined || this.disk.isDirectory(real);
  }

  save(path: string, text: string, sync = false): void {
    const real = this.onDisk(path);
    if (this.isDirectory(real)) throw errno('EISDIR', path);
    for (let parent = posix.dirname(real); parent !== '/'; parent = posix.dirname(parent)) {
      if (this.isFile(parent)) throw errno('ENOTDIR', path);
    }
    this.disk.save(real, text, sync);
  }

  makeTempDirectory(prefix: string): string {
    let path: string;
    do path = this.onDisk(`/tmp/${prefix}${String(++this.tempCount).padStart(6, '0')}`);
    while (this.isDirectory(path) || this.isFile(path));
    this.disk.makeDirectory(path);
    return path;
  }

  remove(path: string): void {
    this.disk.remove(this.onDisk(path));
  }

  private onDisk(path: string): string {
    const real = this.devices.resolve(path);
    if (KERNEL_PATH.test(real) || this.devices.file(real)) throw errno('EACCES', path);
    return real;
  }

  private open(path: string): DeviceFile {
    return this.devices.file(path) ?? this.openOnDisk(path);
  }

  private openOnDisk(path: string): DeviceFile {
    const real = this.realPath(path);
    const text = this.disk.read(real);
    if (text === undefined) throw errno('EISDIR', path);
    return {
      read: () => text,
      write: (data, position) => {
        const bytes = Buffer.alloc(Math.max(Buffer.byteLength(text), position + data.length));
        bytes.write(text);
        bytes.set(data, position);
        this.disk.save(real, bytes.toString(), false);
        return data.length;
      },
    };
  }
}
