import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { CorefleetError, HostName, Labels, messageOf } from '#libs/contracts';
import { writePrivateFile } from '#libs/runtime';
import { readConfigFile } from '#libs/user-files';

/** All that an enrolled agent needs. The seed is made on this host, and is in no other place. */
const IdentityFile = z.object({
  version: z.literal(1),
  name: HostName,
  labels: Labels,
  url: z.string(),
  ca: z.string().nullable(),
  jwt: z.string(),
  seed: z.string(),
});
export type IdentityFile = z.infer<typeof IdentityFile>;

export const identityFileIn = (stateDirectory: string): string => join(stateDirectory, 'identity.json');

export async function readIdentity(stateDirectory: string): Promise<IdentityFile | null> {
  const path = identityFileIn(stateDirectory);
  return existsSync(path) ? readConfigFile(path, IdentityFile) : null;
}

export async function saveIdentity(stateDirectory: string, identity: IdentityFile): Promise<void> {
  await writePrivateFile(identityFileIn(stateDirectory), `${JSON.stringify(identity, null, 2)}\n`);
}

/** Before a one-time token is spent on an identity that could not be kept. */
export async function requireRoomForIdentity(stateDirectory: string): Promise<void> {
  try {
    const probe = `${identityFileIn(stateDirectory)}.probe`;
    await writePrivateFile(probe, 'probe');
    await rm(probe);
  } catch (error) {
    const message = `Cannot keep an identity in ${stateDirectory}: ${messageOf(error)}. Run this as the agent's user.`;
    throw new CorefleetError('failed', 'state_directory_unusable', message, { cause: error });
  }
}
