import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { CorefleetError, InputError, LIMITS, messageOf } from '#libs/contracts';

/** Well above any event, since each came in one message. */
const LONGEST_LINE = 16 * LIMITS.messageBytes;

export function requireNewFile(path: string): void {
  if (existsSync(path)) throw new InputError(`${path} exists. Name a new file, so that no backup is overwritten.`);
}

/** The file is its owner's alone, and has its name only once it is whole and on disk. */
export async function writeBackupFile(path: string, text: AsyncIterable<string>, signal?: AbortSignal): Promise<void> {
  const draft = `${path}.${randomUUID()}.part`;
  try {
    await pipeline(text, createGzip(), createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true }), { signal });
    await rename(draft, path);
    const folder = await open(dirname(path));
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    if (error instanceof CorefleetError) throw error;
    const message = `No backup was written to ${path}: ${messageOf(error)}. Check that folder and Postgres, and try again.`;
    throw new CorefleetError('failed', 'backup_failed', message, { cause: error });
  }
}

export async function* readBackupFile(path: string): AsyncGenerator<string> {
  const text = createGunzip().setEncoding('utf8');
  // A failure of either stream comes out of the loop below.
  pipeline(createReadStream(path), text).catch(() => {});
  let rest = '';
  try {
    for await (const chunk of text) {
      const lines = (rest + chunk).split('\n');
      rest = lines.pop() ?? '';
      if (rest.length > LONGEST_LINE) throw new Error('a line is too long');
      yield* lines;
    }
  } catch (error) {
    const remedy = 'Nothing was restored. Name a whole file as `corefleet backup` wrote it.';
    throw new InputError(`Cannot read ${path}: ${messageOf(error)}. ${remedy}`, { cause: error });
  }
  if (rest !== '') yield rest;
}
