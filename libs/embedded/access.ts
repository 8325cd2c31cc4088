import { readFile } from 'node:fs/promises';
import * as z from 'zod';
import { CorefleetError } from '#libs/contracts';
import { nullIfMissing, writeSecret } from './files.ts';

/** The password's alphabet needs no escaping in a URL, in SQL or in a NATS configuration. */
const AccessFile = z.object({
  version: z.literal(1),
  port: z.int().min(1).max(65_535),
  password: z.string().regex(/^[0-9a-f]{32,}$/),
});

/** How clients reached a server last time, so that they can again. */
export type Access = Omit<z.infer<typeof AccessFile>, 'version'>;

export async function readAccess(path: string): Promise<Access | null> {
  const text = await readFile(path, 'utf8').catch(nullIfMissing);
  if (text === null) return null;
  try {
    return AccessFile.parse(JSON.parse(text.trim()));
  } catch {
    // No cause is attached: a JSON error quotes the text, which holds the password.
    throw new CorefleetError(
      'failed',
      'access_file_unreadable',
      `${path} is damaged, or a newer corefleet wrote it. Delete it to get a new port and password; the data is kept.`,
    );
  }
}

export function saveAccess(path: string, { port, password }: Access): Promise<void> {
  return writeSecret(path, `${JSON.stringify({ version: 1, port, password }, null, 2)}\n`);
}
