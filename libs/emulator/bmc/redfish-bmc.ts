import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';

const SYSTEMS = '/redfish/v1/Systems';
const SYSTEM = `${SYSTEMS}/Self`;
const RESET = `${SYSTEM}/Actions/ComputerSystem.Reset`;

export interface BmcOptions {
  readonly onReset: (resetType: string) => void;
  readonly resetTypes?: readonly string[];
  readonly powerState?: 'On' | 'Off';
  /** PEM. Without it, the BMC speaks plain HTTP. */
  readonly tls?: { readonly key: string; readonly cert: string };
}

export interface EmulatedBmc {
  readonly url: string;
  readonly user: string;
  readonly password: string;
  close(): Promise<void>;
}

type Reply = [status: number, body?: object];

const failure = (status: number, code: string): Reply => [status, { error: { code: `Base.1.8.${code}` } }];

async function route(request: IncomingMessage, options: BmcOptions): Promise<Reply> {
  const { onReset, resetTypes = ['ForceRestart', 'PowerCycle'], powerState = 'On' } = options;
  switch (`${request.method} ${request.url}`) {
    case `GET ${SYSTEMS}`:
      return [200, { '@odata.id': SYSTEMS, Members: [{ '@odata.id': SYSTEM }], 'Members@odata.count': 1 }];
    case `GET ${SYSTEM}`: {
      const Actions = { '#ComputerSystem.Reset': { target: RESET, 'ResetType@Redfish.AllowableValues': resetTypes } };
      return [200, { '@odata.id': SYSTEM, Id: 'Self', PowerState: powerState, Actions }];
    }
    case `POST ${RESET}`: {
      const resetType = String(Object(await json(request).catch(() => null)).ResetType);
      if (!resetTypes.includes(resetType)) return failure(400, 'ActionParameterNotSupported');
      onReset(resetType);
      return [204];
    }
    default:
      return failure(404, 'ResourceMissingAtURI');
  }
}

/** As much of Redfish as resetting one system takes, on a free loopback port, with a password made for the occasion. */
export async function startEmulatedBmc(options: BmcOptions): Promise<EmulatedBmc> {
  const [user, password] = ['operator', randomBytes(16).toString('hex')];
  const authorization = `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const isKnown = request.headers.authorization === authorization;
    const [status, body] = isKnown ? await route(request, options) : failure(401, 'NoValidSession');
    response.writeHead(status, { 'content-type': 'application/json' }).end(body && JSON.stringify(body));
  };
  const server = options.tls ? createTlsServer(options.tls, serve) : createServer(serve);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `${options.tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    user,
    password,
    async close(): Promise<void> {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
}
