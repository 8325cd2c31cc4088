import { open } from 'node:fs/promises';

const PAGE_BYTES = 4096;

/** A file in /proc tells no size, so `readFile` takes 64 KiB for each read of it. Most hold one line. */
export async function readText(path: string, encoding: BufferEncoding = 'utf8'): Promise<string> {
  const file = await open(path, 'r');
  try {
    let buffer = Buffer.allocUnsafe(PAGE_BYTES);
    for (let filled = 0; ; ) {
      const { bytesRead } = await file.read(buffer, filled, buffer.length - filled, null);
      if (bytesRead === 0) return buffer.toString(encoding, 0, filled);
      filled += bytesRead;
      if (filled === buffer.length) buffer = Buffer.concat([buffer], 2 * filled);
    }
  } finally {
    await file.close();
  }
}
