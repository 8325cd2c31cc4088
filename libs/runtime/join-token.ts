import * as z from 'zod';
import { InputError } from '#libs/contracts';

export const INVITATION_PREFIX = 'cfi_';
const JOIN_PREFIX = 'cfjoin1.';

const JoinToken = z.object({
  url: z.url({ protocol: /^https?$/ }),
  secret: z.string().regex(/^[\w-]+$/),
  /** The SHA-256 of the CA's certificate, where the system's own list does not vouch for the gateway. */
  caFingerprint: z.string().nullable(),
});
export type JoinToken = z.infer<typeof JoinToken>;

/** One word that a shell leaves alone. */
export function formatJoinToken(token: JoinToken): string {
  return JOIN_PREFIX + Buffer.from(JSON.stringify(token)).toString('base64url');
}

/** A terminal or a mail program may have wrapped it. It stays out of the error, being a secret. */
export function parseJoinToken(text: string): JoinToken {
  const word = text.replace(/\s/g, '');
  try {
    const body = word.startsWith(JOIN_PREFIX) ? word.slice(JOIN_PREFIX.length) : '';
    return JoinToken.parse(JSON.parse(Buffer.from(body, 'base64url').toString()));
  } catch {
    throw new InputError(
      `That is not a whole join token. Copy all of the word that starts with ${JOIN_PREFIX} from: corefleet hosts invite`,
    );
  }
}
