import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import {
  type ConnectionOptions,
  connect,
  credsAuthenticator,
  jwtAuthenticator,
  type NatsConnection,
  type TlsOptions,
} from 'nats';
import { CorefleetError, InputError, messageOf } from '#libs/contracts';
import { type Logger, parseUrl, retry } from '#libs/runtime';
import { agentAuthenticator } from './agent-authenticator.ts';

/** An enrolled agent's login. */
export interface AgentLogin {
  readonly url: string;
  readonly ca: string | null;
  readonly jwt: string;
  readonly seed: string;
}

/** A URL holds its own login. */
export type NatsAccess = string | AgentLogin;

/** With this user, a URL's password is a bearer JWT. */
export const BEARER_USER = 'jwt';

const URL_PARAMETERS = ['ca', 'creds', 'servername'];

function parseNatsUrl(text: string): URL {
  const url = parseUrl('The NATS address', text, ['nats:', 'tls:'], 'nats://user:password@host:4222');
  const unknown = [...url.searchParams.keys()].find((name) => !URL_PARAMETERS.includes(name));
  if (unknown) throw new InputError(`The NATS address takes ${URL_PARAMETERS.join(', ')} after its ?, not ${unknown}.`);
  return url;
}

function fileNamedIn(url: URL, parameter: string): Buffer | null {
  const path = url.searchParams.get(parameter);
  try {
    return path === null ? null : readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read the ${parameter} file that the NATS address names: ${messageOf(error)}.`);
  }
}

/** The client takes no credentials from a URL by itself. A lone user name is a token, as in NATS's own tools. */
function loginIn(url: URL): ConnectionOptions {
  const creds = fileNamedIn(url, 'creds');
  if (creds) return { authenticator: credsAuthenticator(creds) };
  const [user, pass] = [url.username, url.password].map(decodeURIComponent);
  if (pass) return user === BEARER_USER ? { authenticator: jwtAuthenticator(pass) } : { user, pass };
  return user ? { token: user } : {};
}

function tlsFor(url: URL, givenCa: string | null): ConnectionOptions {
  const ca = givenCa ?? fileNamedIn(url, 'ca')?.toString();
  if (url.protocol !== 'tls:' && !ca) return {};
  // Without `host`, Node checks the certificate of a server that is reached by its IP address against "localhost".
  const host = url.hostname.replace(/^\[|\]$/g, '');
  // The client sends no server name of its own accord unless it resolves names itself.
  const servername = url.searchParams.get('servername') ?? (isIP(host) ? null : host);
  return { tls: { host, ...(ca && { ca }), ...(servername && { servername }) } as TlsOptions };
}

export function natsOptions(access: NatsAccess, name: string): ConnectionOptions {
  const isUrl = typeof access === 'string';
  const url = parseNatsUrl(isUrl ? access : access.url);
  return {
    name,
    servers: url.host,
    ...(isUrl ? loginIn(url) : { authenticator: agentAuthenticator(access.jwt, access.seed) }),
    ...tlsFor(url, isUrl ? null : access.ca),
    // The client's own resolver asks DNS before /etc/hosts, and outside the timeout. This leaves names to the system's.
    resolve: false,
    timeout: 5000,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 500,
    // A server that has lost its store refuses every agent until the orchestrator has told it of them again.
    ignoreAuthErrorAbort: true,
    // A crashed peer closes no socket, so only missed pings show it.
    pingInterval: 10_000,
    noAsyncTraces: true,
  };
}

export const isRefusal = (code: unknown): boolean => code === 'AUTHORIZATION_VIOLATION';

export const IDENTITY_REFUSED =
  "NATS refuses this host's identity; still trying. If it was revoked, join again: corefleet hosts invite --host NAME";

function remedyFor(code: unknown): string {
  if (isRefusal(code)) return 'Check the user and password in its URL.';
  return /CERT|TLS|SIGNATURE/.test(String(code)) ? 'Name its CA in the URL, as ?ca=FILE.' : 'Check that it runs there.';
}

const codeOf = (error: unknown): unknown => (error as { code?: unknown }).code;

/** Tries until `signal` aborts. Once made, the connection mends itself. */
export async function connectNats(
  access: NatsAccess,
  name: string,
  log: Logger,
  signal: AbortSignal,
): Promise<NatsConnection> {
  const options = natsOptions(access, name);
  let lastReason = '';
  const onError = (error: unknown): void => {
    const isRefused = isRefusal(codeOf(error));
    if (isRefused && typeof access === 'string') throw error;
    const reason = messageOf(error);
    if (reason !== lastReason)
      log.warn({ server: options.servers, reason }, isRefused ? IDENTITY_REFUSED : 'waiting for NATS');
    lastReason = reason;
  };
  try {
    return await retry(() => connect(options), { signal, onError });
  } catch (error) {
    const message = `Cannot connect to NATS at ${options.servers}: ${messageOf(error)}. ${remedyFor(codeOf(error))}`;
    throw new CorefleetError('unavailable', 'nats_unavailable', message, { cause: error });
  }
}
