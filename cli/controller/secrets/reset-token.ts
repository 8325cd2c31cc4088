import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '#libs/contracts';
import { writePrivateFile } from '#libs/runtime';
import { newGatewayToken, tokenFileIn } from '../data-directory.ts';
import { newMetricsToken, Passwords, passwordsFileIn, place } from './deployment.ts';
import { asJson, keysIn, readSecretFile } from './kept.ts';
import { ServiceFile } from './service-secrets.ts';

const GATEWAY_FILE = 'gateway/service.json';

async function resetAdmin(directory: string, gateway: ServiceFile): Promise<string> {
  const token = await newGatewayToken(keysIn(directory));
  await place(directory, GATEWAY_FILE, asJson({ ...gateway, token }));
  // The rest of this file follows from options that only `init` knows.
  const client = await readFile(join(directory, 'client.json'), 'utf8').catch(() => null);
  if (client) await place(directory, 'client.json', client.replace(/(?<="token":\s*")[^"]*/, token));
  return token;
}

async function resetMetrics(directory: string, gateway: ServiceFile): Promise<string> {
  const [path, metrics] = [passwordsFileIn(directory), newMetricsToken()];
  await writePrivateFile(path, asJson({ ...(await readSecretFile(path, Passwords)), metrics }));
  await place(directory, GATEWAY_FILE, asJson({ ...gateway, metricsToken: metrics }));
  await place(directory, 'prometheus/token', metrics);
  return metrics;
}

/**
 * Gives one of the gateway's own tokens a new secret, in a folder from `init` or in a data folder.
 * It needs no token and no running service, which makes it the way back in.
 */
export async function resetToken(directory: string, name: 'admin' | 'metrics'): Promise<string> {
  if (existsSync(passwordsFileIn(directory))) {
    const gateway = await readSecretFile(join(directory, GATEWAY_FILE), ServiceFile);
    return name === 'admin' ? resetAdmin(directory, gateway) : resetMetrics(directory, gateway);
  }
  if (name === 'admin' && existsSync(tokenFileIn(directory))) return newGatewayToken(directory);
  const remedy = name === 'admin' ? "the controller's data folder, or the one" : 'the folder';
  throw new InputError(
    `${directory} holds no ${name} token that you may read. Give --data ${remedy} that init filled.`,
  );
}
