import { Enrolment, InputError, messageOf, RefusedError } from '#libs/contracts';
import { type Logger, parseUrl, retry } from '#libs/runtime';

const REQUEST_TIMEOUT_MS = 10_000;

async function askGateway(url: URL, token: string): Promise<string> {
  const response = await fetch(url, {
    headers: { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
  });
  if (response.status === 401) {
    throw new RefusedError(
      'bad_token',
      `The gateway at ${url.origin} refused COREFLEET_TOKEN. Take it from client.json.`,
    );
  }
  if (!response.ok) throw new Error(`status ${response.status}`);
  return Enrolment.parse(await response.json()).natsUrl;
}

/** How to find NATS: from a setting, or else by asking the gateway that the CLI would use. */
export function natsLocator(configured: string | undefined, log: Logger): (signal: AbortSignal) => Promise<string> {
  const { COREFLEET_URL: gateway, COREFLEET_TOKEN: token } = process.env;
  if (configured) return async () => configured;
  if (!gateway || !token) {
    throw new InputError('The agent needs a controller. Set COREFLEET_NATS_URL, or COREFLEET_URL and COREFLEET_TOKEN.');
  }
  const base = parseUrl('COREFLEET_URL', gateway, ['http:', 'https:'], 'http://127.0.0.1:7700');
  const url = new URL(`${base.href.replace(/\/$/, '')}/api/v1/enrolment`);
  return (signal) =>
    retry(() => askGateway(url, token.trim()), {
      signal,
      onError: (error, attempt) => {
        if (error instanceof RefusedError) throw error;
        if (attempt === 1) log.warn({ gateway: url.origin, reason: messageOf(error) }, 'waiting for the gateway');
      },
    });
}
