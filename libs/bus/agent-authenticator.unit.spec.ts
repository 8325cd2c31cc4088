import { jwtAuthenticator, nkeys } from 'nats';
import { expect, it } from 'vitest';
import { agentAuthenticator } from './agent-authenticator.ts';

it("signs a nonce as NATS's own client does", () => {
  const seed = nkeys.createUser().getSeed();
  const { jwt, sig } = jwtAuthenticator('a.b.c', seed)('nonce');
  expect(agentAuthenticator('a.b.c', Buffer.from(seed).toString())('nonce')).toEqual({ jwt, sig });
});
