import { createHash, randomBytes } from 'node:crypto';

export const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

/** Only the hash leaves the gateway for the log. */
export function newSecret(prefix: string): { secret: string; hash: string } {
  const secret = prefix + randomBytes(24).toString('base64url');
  return { secret, hash: hashOf(secret) };
}
