import { mkdir, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

/** For its owner's eyes only, and never seen half written. */
export async function writePrivateFile(path: string, text: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  await writeFile(`${path}.new`, text, { mode: 0o600, flush: true });
  await rename(`${path}.new`, path);
}
