import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, mkdir, mkdtemp, open, readdir, readFile, realpath, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { orAbsent } from '../errno.ts';
import type { HeldFile, HostFiles, Note } from '../host.ts';
import { lock } from './lock.ts';
import { readText } from './read-text.ts';
import type { Root } from './root.ts';
import { startWitness } from './witness.ts';

async function withFile<Result>(
  path: string,
  flags: string | number,
  use: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  const file = await open(path, flags);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

function readAt(path: string, position: number, lengthBytes: number): Promise<Uint8Array> {
  return withFile(path, 'r', async (file) => {
    const { buffer, bytesRead } = await file.read(new Uint8Array(lengthBytes), 0, lengthBytes, position);
    return buffer.subarray(0, bytesRead);
  });
}

/** Not `writeFile`, which would spin for ever on a driver that takes 0 bytes. */
function write(path: string, data: Uint8Array | string, position?: number): Promise<number> {
  const isText = typeof data === 'string';
  const bytes = isText ? Buffer.from(data) : data;
  // sysfs ignores O_TRUNC. A plain file that stands in for it would keep the tail of a longer value.
  const flags = constants.O_WRONLY | (isText && position === undefined ? constants.O_TRUNC : 0);
  return withFile(path, flags, async (file) => (await file.write(bytes, 0, bytes.length, position)).bytesWritten);
}

async function hold(path: string, data: Uint8Array, ifAbandoned?: Note): Promise<HeldFile> {
  const witness = ifAbandoned && (await startWitness(ifAbandoned.path, ifAbandoned.text));
  const opened = open(path, constants.O_WRONLY);
  const held: HeldFile = {
    write: async (bytes) => void (await (await opened).write(bytes)),
    release: () => opened.then((file) => file.close()).finally(() => witness?.dismiss()),
  };
  try {
    await held.write(data);
  } catch (error) {
    await orAbsent(held.release());
    throw error;
  }
  return held;
}

async function save(path: string, text: string, sync: boolean): Promise<void> {
  const directory = dirname(path);
  const firstCreated = await mkdir(directory, { recursive: true });
  const draft = `${directory}/.${randomUUID()}.tmp`;
  try {
    await withFile(draft, 'wx', async (file) => {
      await file.writeFile(text);
      if (sync) await file.sync();
    });
    await rename(draft, path);
  } catch (error) {
    await orAbsent(rm(draft, { force: true }));
    throw error;
  }
  if (!sync) return;
  // A new directory outlives a crash only once its own parent is synced.
  const top = firstCreated === undefined ? directory : dirname(firstCreated);
  for (let changed = directory; ; changed = dirname(changed)) {
    await withFile(changed, 'r', (file) => file.sync());
    if (changed.length <= top.length) return;
  }
}

export function createFiles(root: Root): HostFiles {
  return {
    readText: (path) => readText(root.toLocal(path)),
    readBytes: (path) => readFile(root.toLocal(path)),
    readAt: (path, position, lengthBytes) => readAt(root.toLocal(path), position, lengthBytes),
    write: (path, data, position) => write(root.toLocal(path), data, position),
    hold: (path, data, note) => hold(root.toLocal(path), data, note && { ...note, path: root.toLocal(note.path) }),
    list: (path) => readdir(root.toLocal(path)),
    realPath: async (path) => root.toHost(await realpath(root.toLocal(path))),
    save: (path, text, options) => save(root.toLocal(path), text, options?.sync ?? false),
    makeTempDirectory: (prefix) => mkdtemp(`${resolve(tmpdir())}/${prefix}`),
    remove: (path) => rm(root.toLocal(path), { recursive: true, force: true }),
    lock: (path, waitSeconds) => lock(root.toLocal(path), waitSeconds),
  };
}
