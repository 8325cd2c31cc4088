import { randomBytes } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import { InputError } from '#libs/contracts';
import { writePrivateFile } from '#libs/runtime';
import { readConfigFile, someFields } from '#libs/user-files';

export const DEFAULT_PORT = 7700;
export const DEFAULT_NATS_PORT = 4222;

export function defaultDataDirectory(): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'corefleet', 'controller');
}

/** `ca` is the path of the certificate to trust, where the system's own list will not do. */
export const ClientFile = someFields({ url: z.string(), token: z.string(), ca: z.string().optional() });
export type ClientFile = Pick<z.infer<typeof ClientFile>, 'url' | 'token' | 'ca'>;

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

const TokenFile = z.object({ version: z.literal(1), token: z.string().min(1) });

export const tokenFileIn = (directory: string): string => join(directory, 'token.json');

export async function newGatewayToken(directory: string): Promise<string> {
  const token = `cf_${randomBytes(24).toString('base64url')}`;
  await writePrivateFile(tokenFileIn(directory), `${JSON.stringify({ version: 1, token })}\n`);
  return token;
}

/** Made at the first start and kept, so that clients and Prometheus outlive a restart. */
export async function gatewayToken(directory: string): Promise<string> {
  const path = tokenFileIn(directory);
  return existsSync(path) ? (await readConfigFile(path, TokenFile)).token : newGatewayToken(directory);
}
