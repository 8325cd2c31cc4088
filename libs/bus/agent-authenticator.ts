import { createPrivateKey, sign } from 'node:crypto';
import { type Authenticator, nkeys } from 'nats';

/** What comes before an Ed25519 seed in PKCS #8, from RFC 8410. */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

/**
 * Signs the server's nonce with Node's Ed25519. The client's own is JavaScript, which the agent runs with no compiler:
 * on a starved host it outlasts the timeout of the handshake, at every try.
 */
export function agentAuthenticator(jwt: string, seed: string): Authenticator {
  // The library's types leave out the method that decodes a seed.
  const pair = nkeys.fromSeed(Buffer.from(seed)) as { getRawSeed(): Uint8Array };
  const key = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, pair.getRawSeed()]), format: 'der', type: 'pkcs8' });
  return (nonce = '') => ({ jwt, sig: sign(null, Buffer.from(nonce), key).toString('base64') });
}
