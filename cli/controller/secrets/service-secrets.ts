import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import { InputError } from '#libs/contracts';
import { Authority } from '#libs/trust';
import { readSecretFile } from './kept.ts';
import type { ServerTls } from './tls-flags.ts';

/** What `init` gives one service: all that it needs, and no more. */
export const ServiceFile = z.object({
  version: z.literal(1),
  natsUrl: z.string(),
  databaseUrl: z.string().optional(),
  authority: Authority.optional(),
  token: z.string().optional(),
  metricsToken: z.string().optional(),
  publicUrl: z.string().optional(),
  agentNatsUrl: z.string().optional(),
});
export type ServiceFile = z.infer<typeof ServiceFile>;

export type ServiceSecrets = Partial<ServiceFile> & { tls?: ServerTls };

export async function readServiceSecrets(directory: string): Promise<ServiceSecrets> {
  const path = (name: string): string => join(resolve(directory), name);
  if (!existsSync(path('service.json'))) {
    throw new InputError(`${directory} has no service.json. Name this service's own folder from: corefleet init`);
  }
  const file = await readSecretFile(path('service.json'), ServiceFile);
  const [cert, key] = [await readFile(path('cert.pem'), 'utf8'), await readFile(path('key.pem'), 'utf8')];
  if (!existsSync(path('ca.pem'))) return { ...file, tls: { cert, key } };
  const natsUrl = new URL(file.natsUrl);
  natsUrl.searchParams.set('ca', path('ca.pem'));
  return { ...file, natsUrl: natsUrl.href, tls: { cert, key, ca: await readFile(path('ca.pem'), 'utf8') } };
}
