import 'reflect-metadata';
import { createPrivateKey, KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { covers } from './tls-flags.ts';

/** Both in PEM. A server's `cert` is its whole chain. */
export interface Certified {
  readonly cert: string;
  readonly key: string;
}

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY_MS = 86_400_000;
const CA_DAYS = 20 * 365;
/** The longest that Apple's systems accept. */
const SERVER_DAYS = 825;
const RENEW_WITHIN_DAYS = 365;
const CA_NAME = 'CN=corefleet CA';

/** It starts a day early, for hosts whose clocks are behind. */
function validity(days: number): { notBefore: Date; notAfter: Date } {
  const startMs = Date.now() - DAY_MS;
  return { notBefore: new Date(startMs), notAfter: new Date(startMs + days * DAY_MS) };
}

const newKeys = (): Promise<webcrypto.CryptoKeyPair> =>
  webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
const pemOf = (key: webcrypto.CryptoKey): string =>
  String(KeyObject.from(key).export({ type: 'pkcs8', format: 'pem' }));

export async function createCa(): Promise<Certified> {
  const keys = await newKeys();
  const cert = await x509.X509CertificateGenerator.createSelfSigned({
    name: CA_NAME,
    ...validity(CA_DAYS),
    signingAlgorithm: ALGORITHM,
    keys,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  return { cert: `${cert.toString('pem')}\n`, key: pemOf(keys.privateKey) };
}

/** The chain ends in the CA, which is how a joining host gets it. */
export async function issueCertificate(ca: Certified, names: readonly string[]): Promise<Certified> {
  const keys = await newKeys();
  const issuer = new x509.X509Certificate(ca.cert);
  const caKey = createPrivateKey(ca.key).export({ type: 'pkcs8', format: 'der' });
  const cert = await x509.X509CertificateGenerator.create({
    subject: 'CN=corefleet',
    issuer: issuer.subject,
    ...validity(SERVER_DAYS),
    signingAlgorithm: ALGORITHM,
    publicKey: keys.publicKey,
    signingKey: await webcrypto.subtle.importKey('pkcs8', caKey, ALGORITHM, false, ['sign']),
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
      new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
      await x509.AuthorityKeyIdentifierExtension.create(issuer.publicKey),
    ],
  });
  return { cert: `${cert.toString('pem')}\n${ca.cert}`, key: pemOf(keys.privateKey) };
}

export function isStillGood({ cert, key }: Certified, ca: Certified, names: readonly string[]): boolean {
  const parsed = new X509Certificate(cert);
  return (
    Date.parse(parsed.validTo) - Date.now() > RENEW_WITHIN_DAYS * DAY_MS &&
    parsed.verify(new X509Certificate(ca.cert).publicKey) &&
    parsed.checkPrivateKey(createPrivateKey(key)) &&
    names.every((name) => covers(cert, name))
  );
}
