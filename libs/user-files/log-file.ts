import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { InputError } from '#libs/contracts';
import { readFailure } from './text-file.ts';

/** A longer line comes in pieces that overlap, so that memory is bounded and no message is cut in two. */
const MAX_LINE_CHARACTERS = 8192;
const OVERLAP_CHARACTERS = 512;
const MAGIC_BYTES = 8;
const GZIP = '1f8b';
/** Read as text, these would look like a log with nothing wrong in it. */
const NOT_TEXT: Readonly<Record<string, string>> = {
  fd377a585a00: 'packed with xz. Unpack it first',
  '28b52ffd': 'packed with zstd. Unpack it first',
  '425a6839': 'packed with bzip2. Unpack it first',
  '504b0304': 'a zip archive. Unpack it first',
  '4c504b5348485248': 'a binary journal. Print it with journalctl --dmesg --file',
};

/**
 * The lines of a log of any size, or of standard input for `-`. A log's messages are ASCII, so with its NULs dropped
 * it reads the same in UTF-8, UTF-16, a code page or a mix of them, and after a crash has left holes in it.
 */
export async function readLogFile(path: string, onLine: (line: string) => void): Promise<void> {
  const name = path === '-' ? 'Standard input' : path;
  const decoder = new TextDecoder();
  let rest = '';
  try {
    for await (const chunk of await unpacked(path === '-' ? process.stdin : createReadStream(path), name)) {
      const lines = (rest + decoder.decode(chunk, { stream: true }).replaceAll('\0', '')).split(/[\r\n]/);
      rest = passLongStart(lines.pop() ?? '', onLine);
      for (const line of lines) pass(passLongStart(line, onLine), onLine);
    }
  } catch (error) {
    throw error instanceof InputError ? error : readFailure(name, error);
  }
  pass(rest, onLine);
}

/** UTF-16's byte-order mark is no UTF-8, and has become replacement characters. */
function pass(line: string, onLine: (line: string) => void): void {
  if (line !== '') onLine(line.replace(/^[\ufeff\ufffd]+/, ''));
}

/** Returns what is left of the line. */
function passLongStart(line: string, onLine: (line: string) => void): string {
  let start = 0;
  for (; line.length - start > MAX_LINE_CHARACTERS; start += MAX_LINE_CHARACTERS - OVERLAP_CHARACTERS) {
    pass(line.slice(start, start + MAX_LINE_CHARACTERS), onLine);
  }
  return line.slice(start);
}

async function unpacked(source: Readable, name: string): Promise<AsyncIterable<Buffer>> {
  const chunks: AsyncIterableIterator<Buffer> = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < MAGIC_BYTES) {
    const { done, value } = await chunks.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  const magic = head.toString('hex', 0, MAGIC_BYTES);
  const problem = Object.entries(NOT_TEXT).find(([start]) => magic.startsWith(start))?.[1];
  if (problem !== undefined) {
    source.destroy();
    throw new InputError(`${name} is ${problem}.`);
  }
  async function* whole(): AsyncGenerator<Buffer> {
    yield head;
    yield* chunks;
  }
  if (!magic.startsWith(GZIP)) return whole();
  // An archive that was cut short still gives what it has. An error reaches whoever reads the result.
  return pipeline(Readable.from(whole()), createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }), () => {});
}
