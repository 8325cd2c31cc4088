import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { InputError } from '#libs/contracts';
import { errnoOf } from '../errno.ts';

export const INLINE_FILES = 'sys/inlinefiles.txt';
const PLAIN_PATH = /^\/(sys|proc|dev)(\/|$)/;

/** An error in the shape that Node gives a failed system call. Like Node's it has no stack, which is slow to take. */
export function errno(code: string, path: string): Error {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  const error = new Error(`${code}: '${path}'`);
  Error.stackTraceLimit = stackTraceLimit;
  return Object.assign(error, { code, path });
}

/** A file of the recording itself. Null if it has none. */
export function readPart(folder: string, name: string): string | null {
  try {
    return readFileSync(join(folder, name), 'utf8');
  } catch (error) {
    if (errnoOf(error) === 'ENOENT') return null;
    throw new InputError(`Cannot read ${join(folder, name)} (${errnoOf(error)}).`, { cause: error });
  }
}

/** A recording's files, under an overlay in memory. The folder is only ever read. */
export class RecordedTree {
  /** Without the line end that the kernel adds. */
  private readonly records = new Map<string, string>();
  private readonly readOnly = new Set<string>();
  /** Whole contents. Null hides a file. */
  private readonly overlay = new Map<string, string | null>();
  private readonly plainDirectories = new Map<string, boolean>();

  constructor(private readonly folder: string) {
    let previous = '';
    let lineNumber = 0;
    for (const untrimmed of (readPart(folder, INLINE_FILES) ?? '').split('\n')) {
      const line = untrimmed.trim();
      lineNumber++;
      if (line === '' || line.startsWith('#')) continue;
      const bar = line.indexOf('|', 3);
      if (bar < 0 || !(line.startsWith('rw|/') || line.startsWith('ro|/'))) {
        throw new InputError(
          `${join(folder, INLINE_FILES)}:${lineNumber}: a line must be ro|PATH|VALUE or rw|PATH|VALUE.`,
        );
      }
      const path = line.slice(3, bar);
      const value = line.slice(bar + 1);
      // A file of several lines has a record for each, one after another. Some files are simply recorded twice.
      const earlier = path === previous ? this.records.get(path) : value;
      this.records.set(path, earlier === value ? value : `${earlier}\n${value}`);
      if (line[1] === 'o') this.readOnly.add(path);
      previous = path;
    }
  }

  /** Null where there is no such file. */
  text(path: string): string | null {
    const written = this.overlay.get(path);
    if (written !== undefined) return written;
    const record = this.records.get(path);
    return record === undefined ? (this.plain(path)?.toString() ?? null) : `${record}\n`;
  }

  bytes(path: string): Uint8Array | null {
    if (!this.overlay.has(path) && !this.records.has(path)) return this.plain(path);
    const text = this.text(path);
    return text === null ? null : Buffer.from(text);
  }

  /** A kernel attribute's value. */
  get(path: string): string | null {
    return this.text(path)?.trim() ?? null;
  }

  set(path: string, value: string | number): void {
    this.overlay.set(path, `${value}\n`);
  }

  save(path: string, text: string): void {
    this.overlay.set(path, text);
  }

  remove(path: string): void {
    for (const known of [...this.records.keys(), ...this.overlay.keys()]) {
      if (known === path || known.startsWith(`${path}/`)) this.overlay.set(known, null);
    }
  }

  /** Plain files are read-only, and so are records marked `ro`. */
  isMarkedWritable(path: string): boolean {
    return this.records.has(path) ? !this.readOnly.has(path) : this.overlay.has(path) && this.plain(path) === null;
  }

  /** Null where there is no such directory. */
  list(directory: string): string[] | null {
    const prefix = directory === '/' ? '/' : `${directory}/`;
    const onDisk = this.isPlain(directory, 'isDirectory') ? readdirSync(join(this.folder, directory)) : null;
    const names = new Set(onDisk?.filter((name) => `${prefix}${name}` !== `/${INLINE_FILES}`));
    for (const paths of [this.records.keys(), this.overlay.keys()]) {
      for (const path of paths) {
        if (!path.startsWith(prefix) || this.overlay.get(path) === null) continue;
        const slash = path.indexOf('/', prefix.length);
        names.add(path.slice(prefix.length, slash < 0 ? undefined : slash));
      }
    }
    return names.size > 0 || onDisk ? [...names] : null;
  }

  /** Most paths lie under a directory that the folder lacks, so that is remembered. */
  private hasPlainDirectory(path: string): boolean {
    if (path === '/') return true;
    let isThere = this.plainDirectories.get(path);
    if (isThere === undefined) {
      isThere = this.isPlain(path, 'isDirectory');
      this.plainDirectories.set(path, isThere);
    }
    return isThere;
  }

  private isPlain(path: string, kind: 'isFile' | 'isDirectory'): boolean {
    if (!PLAIN_PATH.test(path) || !this.hasPlainDirectory(posix.dirname(path))) return false;
    return statSync(join(this.folder, path), { throwIfNoEntry: false })?.[kind]() ?? false;
  }

  private plain(path: string): Buffer | null {
    return this.isPlain(path, 'isFile') ? readFileSync(join(this.folder, path)) : null;
  }
}
