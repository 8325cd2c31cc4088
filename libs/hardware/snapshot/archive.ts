import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import { CorefleetError } from '#libs/contracts';
import type { SnapshotFiles } from './render.ts';

const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;
/** No step starts with a dot, so no path that a host sends can lead out of the folder. */
const INSIDE_PATH = /^\w[\w.:@+-]*(\/\w[\w.:@+-]*)*$/;

const Archive = z.object({ version: z.literal(1), files: z.record(z.string().regex(INSIDE_PATH), z.base64()) });

/** Small enough for one message: most of a snapshot is the same lines for each CPU. */
export function packSnapshot(files: SnapshotFiles): string {
  const entries = [...files].map(([path, bytes]) => [path, Buffer.from(bytes).toString('base64')]);
  return gzipSync(JSON.stringify({ version: 1, files: Object.fromEntries(entries) })).toString('base64');
}

export function unpackSnapshot(archive: string): SnapshotFiles {
  try {
    const json = gunzipSync(Buffer.from(archive, 'base64'), { maxOutputLength: MAX_UNPACKED_BYTES }).toString();
    const { files } = Archive.parse(JSON.parse(json));
    return new Map(Object.entries(files).map(([path, base64]) => [path, Buffer.from(base64, 'base64')]));
  } catch (cause) {
    const message = 'The snapshot that the host sent cannot be read. Run the same corefleet there as here.';
    throw new CorefleetError('failed', 'bad_snapshot', message, { cause });
  }
}
