import { createReadStream } from 'node:fs';
import { InputError, LIMITS, messageOf } from '#libs/contracts';

const READ_PROBLEMS: Record<string, string> = {
  ENOENT: 'does not exist. Check the path.',
  ENOTDIR: 'does not exist. Check the path.',
  EISDIR: 'is a directory. Name a file.',
  EACCES: 'may not be read by this user. Check its permissions.',
};

export function readFailure(path: string, error: unknown): InputError {
  const problem = READ_PROBLEMS[(error as NodeJS.ErrnoException).code ?? ''];
  return new InputError(`${path} ${problem ?? `cannot be read: ${messageOf(error)}.`}`, { cause: error });
}

/** Reads UTF-8 or UTF-16, from a file or a pipe. The result has no byte-order mark, and its lines end in `\n`. */
export async function readTextFile(path: string): Promise<string> {
  const text = decode(await readBounded(path), path);
  return text.replace(/\r+\n?/g, (ending) => (ending.endsWith('\n') ? '\n' : '\n'.repeat(ending.length)));
}

async function readBounded(path: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  try {
    // A pipe has no size to ask for, so read one byte more than is allowed.
    for await (const chunk of createReadStream(path, { end: LIMITS.fileBytes })) chunks.push(chunk);
  } catch (error) {
    throw readFailure(path, error);
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > LIMITS.fileBytes) {
    throw new InputError(
      `${path} is larger than ${LIMITS.fileBytes / 2 ** 20} MiB. Check that it is the right file, or cut it down.`,
    );
  }
  return bytes;
}

function encodingOf([first, second]: Buffer): string {
  // Without a mark, UTF-16 shows in the zero half of its first character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

function decode(bytes: Buffer, path: string): string {
  const encoding = encodingOf(bytes);
  const refusal = (before: string): InputError =>
    new InputError(`${path}:${before.split('\n').length}: this is not UTF-8 or UTF-16 text. Save the file as UTF-8.`);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const lossy = new TextDecoder(encoding).decode(bytes);
    throw refusal(lossy.slice(0, lossy.indexOf('\uFFFD')));
  }
  if (text.includes('\0')) throw refusal(text.slice(0, text.indexOf('\0')));
  // A tool that adds a mark does not always look for one first.
  return text.replace(/^\uFEFF+/, '');
}
