import { type ConnectionOptions, connect, type NatsConnection } from 'nats';
import { CorefleetError, messageOf } from '#libs/contracts';
import { type Logger, parseUrl, retry } from '#libs/runtime';

/** The client takes no credentials from a URL by itself. A lone user name is a token, as in NATS's own tools. */
export function natsOptions(natsUrl: string, name: string): ConnectionOptions {
  const url = parseUrl('The NATS address', natsUrl, ['nats:', 'tls:'], 'nats://user:password@host:4222');
  const [user, pass] = [url.username, url.password].map(decodeURIComponent);
  return {
    name,
    servers: url.host,
    ...(pass ? { user, pass } : user ? { token: user } : {}),
    ...(url.protocol === 'tls:' ? { tls: {} } : {}),
    timeout: 5000,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 500,
    // A crashed peer closes no socket, so only missed pings show it.
    pingInterval: 10_000,
    noAsyncTraces: true,
  };
}

function isRefusal(error: unknown): boolean {
  return (error as { code?: unknown }).code === 'AUTHORIZATION_VIOLATION';
}

/** Tries until `signal` aborts. Once made, the connection mends itself. */
export async function connectNats(
  url: string,
  name: string,
  log: Logger,
  signal: AbortSignal,
): Promise<NatsConnection> {
  const options = natsOptions(url, name);
  try {
    return await retry(() => connect(options), {
      signal,
      onError: (error, attempt) => {
        if (isRefusal(error)) throw error;
        if (attempt === 1) log.warn({ server: options.servers, reason: messageOf(error) }, 'waiting for NATS');
      },
    });
  } catch (error) {
    const remedy = isRefusal(error) ? 'Check the user and password in its URL.' : 'Check that it runs there.';
    const message = `Cannot connect to NATS at ${options.servers}: ${messageOf(error)}. ${remedy}`;
    throw new CorefleetError('unavailable', 'nats_unavailable', message, { cause: error });
  }
}
