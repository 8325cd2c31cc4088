import { json } from 'node:stream/consumers';
import { nkeys } from 'nats';
import type { NatsAccess } from '#libs/bus';
import { CorefleetError, Enrolment, InputError, type Labels, messageOf, Problem, RefusedError } from '#libs/contracts';
import {
  fetchCa,
  isCertificateError,
  type JoinToken,
  type Logger,
  parseUrl,
  readCaFile,
  requestTrusting,
  retry,
  withTimeout,
} from '#libs/runtime';
import { type IdentityFile, requireRoomForIdentity, saveIdentity } from './identity-file.ts';

/** A rack that joins all at once waits in line. */
const REQUEST_TIMEOUT_MS = 60_000;
const JOIN_PATIENCE_MS = 20_000;

export interface Applicant {
  readonly name: string;
  readonly labels: Labels;
  readonly stateDirectory: string;
}

interface Door {
  readonly url: string;
  readonly bearer: string;
  readonly ca: string | null;
}

const isPassing = (error: unknown): boolean => error instanceof CorefleetError && error.kind === 'unavailable';

function unreachable(url: string, error: unknown): CorefleetError {
  if (error instanceof CorefleetError) return error;
  const cause = (error as Error).cause ?? error;
  const what = `the gateway at ${new URL(url).origin}: ${messageOf(cause)}.`;
  return isCertificateError(cause)
    ? new RefusedError(
        'untrusted',
        `Cannot trust ${what} Check this host's clock, the name, and COREFLEET_CA if it is set.`,
      )
    : new CorefleetError(
        'unavailable',
        'gateway_unreachable',
        `Cannot reach ${what} Check the controller's --listen and --advertise.`,
      );
}

async function askGateway({ url, bearer, ca }: Door, host: string, seed: string): Promise<Enrolment> {
  const response = await requestTrusting(ca, url, {
    method: 'POST',
    headers: { authorization: `Bearer ${bearer}`, 'content-type': 'application/json' },
    body: JSON.stringify({ host, publicKey: nkeys.fromSeed(Buffer.from(seed)).getPublicKey() }),
    signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
  }).catch((error) => Promise.reject(unreachable(url, error)));
  const { statusCode: status = 0 } = response;
  const document = (await json(response).catch(() => null)) as { error?: unknown } | null;
  const enrolment = Enrolment.safeParse(document);
  if (enrolment.success) return enrolment.data;
  const problem = Problem.safeParse(document?.error);
  if (problem.success && status < 500) throw CorefleetError.from(problem.data);
  const message = problem.data?.message ?? `${new URL(url).origin} answered ${status}, not as a gateway does.`;
  throw new CorefleetError('unavailable', 'bad_answer', message);
}

/** Only the public key is sent. Asking again with the same one is harmless, so a lost answer costs nothing. */
async function enrol(
  door: Door,
  { name, labels, stateDirectory }: Applicant,
  patience: { seed?: string; signal: AbortSignal; onWait?: (error: unknown) => void },
): Promise<NatsAccess> {
  const { seed = Buffer.from(nkeys.createUser().getSeed()).toString(), signal, onWait } = patience;
  await requireRoomForIdentity(stateDirectory);
  const onError = (error: unknown, attempt: number): void => {
    if (!isPassing(error)) throw error;
    if (attempt === 1) onWait?.(error);
  };
  const { natsUrl: url, ca, jwt } = await retry(() => askGateway(door, name, seed), { signal, onError });
  if (jwt === null) return url;
  await saveIdentity(stateDirectory, { version: 1, name, labels, url, ca, jwt, seed });
  return { url, ca, jwt, seed };
}

const routeOf = (gateway: string, path: string): string => `${gateway.replace(/\/$/, '')}/api/v1/${path}`;

/** Spends a one-time token on a new identity, and keeps that for every later start. */
export async function join({ url, secret, caFingerprint }: JoinToken, applicant: Applicant): Promise<void> {
  const pin = (fingerprint: string): Promise<string> =>
    fetchCa(new URL(url), fingerprint).catch((error) => Promise.reject(unreachable(url, error)));
  const ca = caFingerprint === null ? null : await pin(caFingerprint);
  await enrol({ url: routeOf(url, 'join'), bearer: secret, ca }, applicant, { signal: withTimeout(JOIN_PATIENCE_MS) });
}

/** How to get into NATS: by a setting, else by enrolling with an admin's token, else as this host joined. */
export function natsLocator(
  configured: string | undefined,
  joined: IdentityFile | null,
  applicant: Applicant,
  log: Logger,
): (signal: AbortSignal) => Promise<NatsAccess> {
  if (configured) return async () => configured;
  const { COREFLEET_URL: gateway, COREFLEET_TOKEN: token, COREFLEET_CA: caFile } = process.env;
  const own = joined?.name === applicant.name ? joined : null;
  if (!gateway || !token) {
    if (own) return async () => own;
    throw new InputError(
      joined
        ? `This host joined as ${joined.name}, not as ${applicant.name}. Keep that name, or join again.`
        : 'The agent needs a controller. Join one with a token from `corefleet hosts invite`, ' +
            'or set COREFLEET_NATS_URL, or COREFLEET_URL and COREFLEET_TOKEN.',
    );
  }
  const { href } = parseUrl('COREFLEET_URL', gateway, ['http:', 'https:'], 'http://127.0.0.1:7700');
  const door = { url: routeOf(href, 'identities'), bearer: token.trim(), ca: readCaFile(caFile) };
  const onWait = (error: unknown): void => log.warn({ reason: messageOf(error) }, 'waiting for the gateway');
  return (signal) =>
    enrol(door, applicant, { seed: own?.seed, signal, onWait }).catch((error) => {
      // The token may be there only for the CLI.
      if (own && ['unauthorized', 'forbidden'].includes(error.code)) return own;
      throw error;
    });
}
