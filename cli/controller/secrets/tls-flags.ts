import { createPrivateKey, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Command } from 'commander';
import { InputError, messageOf } from '#libs/contracts';
import { requireSafeListen } from '#libs/runtime';
import { readTextFile } from '#libs/user-files';

export interface TlsFlags {
  readonly advertise?: string;
  readonly tls?: boolean;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsCa?: string;
  readonly allowPlaintext?: boolean;
}

/** All in PEM. */
export interface ServerTls {
  /** The whole chain. */
  readonly cert: string;
  readonly key: string;
  /** Absent where the system's own list vouches for the certificate. */
  readonly ca?: string;
}

/** How a server meets the network. */
export interface Exposure {
  /** What others reach it by. Invitations carry the first. */
  readonly names: readonly [string, ...string[]];
  readonly tls: ServerTls | 'generated' | null;
}

export function addCertificateFlags(command: Command): Command {
  return command
    .option('--advertise <names>', 'the names or addresses that hosts reach this machine by, with commas')
    .option('--tls-cert <file>', 'your own certificate and its chain, in PEM')
    .option('--tls-key <file>', 'its private key, with no passphrase')
    .option('--tls-ca <file>', "its root CA, if that is not among the system's");
}

export function addTlsFlags(command: Command): Command {
  return addCertificateFlags(command)
    .option('--tls', 'encrypt, with a CA that is made and kept in the data folder')
    .option('--allow-plaintext', 'listen beyond loopback without TLS');
}

export const isWildcard = (address: string): boolean => /^(0\.0\.0\.0|[0:]+)$/.test(address);

export function covers(certPem: string, name: string): boolean {
  const cert = new X509Certificate(certPem);
  return (isIP(name) ? cert.checkIP(name) : cert.checkHost(name)) !== undefined;
}

function namesOf(advertise: string | undefined, address: string): Exposure['names'] {
  const [first, ...more] = advertise?.split(',').map((name) => name.trim().toLowerCase()) ?? [];
  if (first === undefined) return [isWildcard(address) ? hostname().toLowerCase() : address];
  const bad = [first, ...more].find(
    (name) => isWildcard(name) || !(isIP(name) || /^[a-z0-9_][a-z0-9_.-]*$/.test(name)),
  );
  if (bad !== undefined)
    throw new InputError(`--advertise must be host names or addresses, with no port (got "${bad}").`);
  return [first, ...more];
}

async function readPem<Parsed>(flag: string, path: string, parse: (pem: string) => Parsed): Promise<[string, Parsed]> {
  const pem = `${(await readTextFile(path)).trim()}\n`;
  try {
    return [pem, parse(pem)];
  } catch (error) {
    throw new InputError(`${flag}: ${path} is not in PEM, or has a passphrase (${messageOf(error)}).`);
  }
}

async function readOwnCertificate({ tlsCert, tlsKey, tlsCa }: TlsFlags, name: string): Promise<ServerTls> {
  if (!tlsCert || !tlsKey) throw new InputError('Your own certificate needs both --tls-cert and --tls-key.');
  const asCertificate = (pem: string): X509Certificate => new X509Certificate(pem);
  const [cert, parsed] = await readPem('--tls-cert', tlsCert, asCertificate);
  const [key, parsedKey] = await readPem('--tls-key', tlsKey, createPrivateKey);
  if (!parsed.checkPrivateKey(parsedKey)) throw new InputError(`--tls-key: ${tlsKey} is not the key of ${tlsCert}.`);
  if (Date.parse(parsed.validTo) < Date.now())
    throw new InputError(`${tlsCert} expired on ${parsed.validTo}. Renew it.`);
  if (!covers(cert, name)) {
    const names = parsed.subjectAltName ?? parsed.subject;
    throw new InputError(`${tlsCert} is for ${names}, not for ${name}. Give one of its names to --advertise.`);
  }
  if (!tlsCa) return { cert, key };
  const [ca] = await readPem('--tls-ca', tlsCa, asCertificate);
  // A joining host takes the CA from the chain.
  return { cert: cert.includes(ca) ? cert : cert + ca, key, ca };
}

/** Refuses, before anything starts, to go beyond loopback in the clear. */
export async function readExposure(flags: TlsFlags, address: string): Promise<Exposure> {
  const names = namesOf(flags.advertise, address);
  const hasOwn = Boolean(flags.tlsCert || flags.tlsKey || flags.tlsCa);
  const tls = hasOwn ? await readOwnCertificate(flags, names[0]) : flags.tls ? 'generated' : null;
  requireSafeListen(address, Boolean(tls || flags.allowPlaintext));
  return { names, tls };
}
