import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import * as z from 'zod';
import { withTimeout } from '#libs/runtime';
import { type Bmc, BmcError, errorCodeOf, type Login, switchedOff } from './bmc.ts';

const SYSTEMS_PATH = '/redfish/v1/Systems';
const TIMEOUT_MS = 30_000;
const MAX_BODY_BYTES = 1 << 20;
/** Best first. Neither asks the frozen system for its help. */
const RESET_TYPES = ['PowerCycle', 'ForceRestart'];

export interface RedfishSettings extends Login {
  /** A path in it names the system, for a BMC that has several. */
  readonly url: string;
  readonly verifyTls?: boolean;
  /** PEM, trusted in place of the usual authorities. */
  readonly ca?: string;
}

const Systems = z.object({ Members: z.array(z.object({ '@odata.id': z.string() })) });
const System = z.object({
  PowerState: z.string().nullish(),
  Actions: z.object({
    '#ComputerSystem.Reset': z.object({
      target: z.string(),
      'ResetType@Redfish.AllowableValues': z.array(z.string()).optional(),
    }),
  }),
});

async function textOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let lengthBytes = 0;
  for await (const chunk of response) {
    lengthBytes += chunk.length;
    if (lengthBytes > MAX_BODY_BYTES) throw new BmcError('The BMC sent over 1 MiB. Check its address.');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function unreachable(error: unknown): BmcError {
  const code = errorCodeOf(error);
  if (code === 'ABORT_ERR') return new BmcError('The BMC did not answer in time. Check its address and network.');
  return /CERT|SIGNATURE|ISSUER/.test(code)
    ? new BmcError(`The BMC's certificate is not trusted (${code}). Give it a caFile in the BMC file.`)
    : new BmcError(`The BMC cannot be reached (${code}). Check its address and network.`);
}

function refusal(status: number): BmcError {
  return status === 401 || status === 403
    ? new BmcError(`The BMC refused the login (status ${status}). Check the user, password and role.`)
    : new BmcError(`The BMC answered with status ${status}. Check its address, and its own log.`);
}

class RedfishClient {
  constructor(
    private readonly settings: RedfishSettings,
    private readonly signal: AbortSignal,
  ) {}

  async get<Schema extends z.ZodType>(path: string, schema: Schema): Promise<z.output<Schema>> {
    const text = await this.send('GET', path);
    try {
      return schema.parse(JSON.parse(text));
    } catch {
      throw new BmcError('The BMC describes no system that Redfish can reset. Check its address, or use ipmi.');
    }
  }

  /** Follows no redirect and no link to another server: the credentials go with every request. */
  async send(method: 'GET' | 'POST', path: string, body?: object): Promise<string> {
    const { url, user, password, verifyTls = true, ca } = this.settings;
    const target = URL.canParse(path, url) ? new URL(path, url) : null;
    if (target?.origin !== new URL(url).origin) throw new BmcError('The BMC named another server, which is not asked.');
    const headers = { accept: 'application/json', ...(body && { 'content-type': 'application/json' }) };
    const { signal } = this;
    const options = { method, headers, auth: `${user}:${password}`, agent: false, rejectUnauthorized: verifyTls, ca };
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        const request = target.protocol === 'https:' ? httpsRequest : httpRequest;
        request(target, { ...options, signal }, resolve)
          .on('error', reject)
          .end(body && JSON.stringify(body));
      });
      const text = await textOf(response);
      const status = response.statusCode ?? 0;
      if (status < 200 || status > 299) throw refusal(status);
      return text;
    } catch (error) {
      throw error instanceof BmcError ? error : unreachable(error);
    }
  }
}

async function findSystem(client: RedfishClient, url: string): Promise<string> {
  const { pathname } = new URL(url);
  if (pathname.startsWith(`${SYSTEMS_PATH}/`) && pathname !== `${SYSTEMS_PATH}/`) return pathname;
  const { Members: members } = await client.get(SYSTEMS_PATH, Systems);
  if (members[0] && members.length === 1) return members[0]['@odata.id'];
  throw new BmcError(`The BMC has ${members.length} systems. End its address with ${SYSTEMS_PATH}/ID to name one.`);
}

export function redfishBmc(settings: RedfishSettings): Bmc {
  return {
    async powerCycle(signal, confirm): Promise<void> {
      const client = new RedfishClient(settings, withTimeout(TIMEOUT_MS, signal));
      const system = await client.get(await findSystem(client, settings.url), System);
      if (system.PowerState === 'Off' || system.PowerState === 'PoweringOff') throw switchedOff();
      const action = system.Actions['#ComputerSystem.Reset'];
      // Some BMCs keep the list in a resource of its own. ForceRestart is the one that nearly all have.
      const allowed = action['ResetType@Redfish.AllowableValues'] ?? ['ForceRestart'];
      const resetType = RESET_TYPES.find((type) => allowed.includes(type));
      if (!resetType) throw new BmcError(`The BMC offers neither ${RESET_TYPES.join(' nor ')}. Use ipmi for it.`);
      confirm?.();
      await client.send('POST', action.target, { ResetType: resetType });
    },
  };
}
