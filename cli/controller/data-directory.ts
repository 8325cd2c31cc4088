import { randomBytes } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import * as z from 'zod';
import { InputError } from '#libs/contracts';
import { readConfigFile } from '#libs/user-files';

export const DEFAULT_PORT = 7700;

export function defaultDataDirectory(): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'corefleet', 'controller');
}

export const ClientFile = z.object({ url: z.string(), token: z.string() });
export type ClientFile = z.infer<typeof ClientFile>;

export function dataDirectory(given: string | undefined): string {
  if (given === undefined) return defaultDataDirectory();
  if (given.trim() === '' || statSync(given, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new InputError(`--data must name a folder (got "${given}").`);
  }
  return resolve(given);
}

/** Emulated hosts belong to their data: their sessions could never end without them. */
export const keptFleetIn = (directory: string): string => join(directory, 'emulator', 'fleet.yaml');

export const clientFileIn = (directory: string): string => join(directory, 'client.json');

/** For its owner's eyes only, and never seen half written. */
export async function writePrivateFile(path: string, text: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  await writeFile(`${path}.new`, text, { mode: 0o600, flush: true });
  await rename(`${path}.new`, path);
}

const TokenFile = z.object({ version: z.literal(1), token: z.string().min(1) });

/** Made at the first start and kept, so that clients and Prometheus outlive a restart. */
export async function gatewayToken(directory: string): Promise<string> {
  const path = join(directory, 'token.json');
  if (existsSync(path)) return (await readConfigFile(path, TokenFile)).token;
  const token = `cf_${randomBytes(24).toString('base64url')}`;
  await writePrivateFile(path, `${JSON.stringify({ version: 1, token })}\n`);
  return token;
}
