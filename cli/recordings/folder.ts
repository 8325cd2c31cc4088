import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { CorefleetError, InputError } from '#libs/contracts';
import { errnoOf, readTranscript, type SnapshotFiles, TRANSCRIPT_FILE } from '#libs/hardware';

/** Stops at the first, so that a large folder named by mistake is not walked. */
async function firstStranger(folder: string, at: string, ours: readonly string[]): Promise<string | null> {
  for (const entry of await readdir(at, { withFileTypes: true })) {
    const path = relative(folder, join(at, entry.name));
    const isOurs = entry.isDirectory()
      ? ours.some((file) => file.startsWith(`${path}/`))
      : entry.isFile() && ours.includes(path);
    const stranger = isOurs ? entry.isDirectory() && (await firstStranger(folder, join(folder, path), ours)) : path;
    if (stranger) return stranger;
  }
  return null;
}

/** Throws unless the folder is new, is empty, or holds an earlier snapshot and nothing else. */
export async function requireSnapshotFolder(folder: string): Promise<void> {
  const names = await readdir(folder).catch((error) => {
    if (errnoOf(error) === 'ENOENT') return [];
    throw new InputError(`"${folder}" cannot be used as a folder (${errnoOf(error)}). Name a new or empty one.`);
  });
  if (names.length === 0) return;
  const earlier = readTranscript(folder);
  const stranger = await firstStranger(folder, folder, earlier ? [TRANSCRIPT_FILE, ...earlier.files] : []);
  if (stranger === null) return;
  throw new InputError(`"${folder}" holds ${stranger}, which is no part of a snapshot. Name a new or empty folder.`);
}

export async function saveSnapshot(folder: string, files: SnapshotFiles): Promise<void> {
  await requireSnapshotFolder(folder);
  // The list of files goes last and comes first, so that a folder left half written can be written again.
  const inOrder = [...files].sort(([a], [b]) => Number(b === TRANSCRIPT_FILE) - Number(a === TRANSCRIPT_FILE));
  try {
    await mkdir(folder, { recursive: true });
    for (const name of await readdir(folder)) {
      if (name !== TRANSCRIPT_FILE) await rm(join(folder, name), { recursive: true });
    }
    for (const [path, bytes] of inOrder) {
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await writeFile(join(folder, path), bytes);
    }
  } catch (cause) {
    if (errnoOf(cause) === null) throw cause;
    const message = `Cannot write to "${folder}" (${errnoOf(cause)}). Name a folder that you may write to and that has room.`;
    throw new CorefleetError('failed', 'snapshot_unwritable', message, { cause });
  }
}
