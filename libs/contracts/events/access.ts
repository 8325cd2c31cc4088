import * as z from 'zod';
import { HostName } from '../machine.ts';
import { event } from './event.ts';

/** Each may do all that the one before it may. */
export const Role = z.enum(['viewer', 'operator', 'admin']);
export type Role = z.infer<typeof Role>;

/** Secrets are long and random, so a plain SHA-256 gives nothing away. */
export const SecretHash = z.string().regex(/^[0-9a-f]{64}$/);

export const TokenEvent = z.discriminatedUnion('type', [
  event('TokenCreated', { name: z.string(), role: Role, hash: SecretHash, by: z.string(), at: z.iso.datetime() }),
  /** `hash` is there for a token from a gateway's settings, which no event created. */
  event('TokenRevoked', { name: z.string(), hash: SecretHash.optional() }),
]);
export type TokenEvent = z.infer<typeof TokenEvent>;

export const Invitation = z.object({
  id: z.string(),
  hash: SecretHash,
  /** Null lets in any host that is new to the fleet. */
  host: HostName.nullable(),
  by: z.string(),
  at: z.iso.datetime(),
  expiresAt: z.iso.datetime(),
});
export type Invitation = z.infer<typeof Invitation>;

export const AgentIdentity = z.object({
  host: HostName,
  /** Of the nkey whose seed only the host has. */
  publicKey: z.string(),
  /** The NATS account that this identity has to itself. */
  account: z.string(),
  /** Ties the key to the account. It is of no use without the seed. */
  jwt: z.string(),
  invitationId: z.string().nullable(),
  /** The token that enrolled or invited the host. */
  by: z.string(),
  at: z.iso.datetime(),
});
export type AgentIdentity = z.infer<typeof AgentIdentity>;

export const IdentityEvent = z.discriminatedUnion('type', [
  event('HostInvited', { invitation: Invitation }),
  event('InvitationWithdrawn', { id: z.string() }),
  event('AgentEnrolled', { identity: AgentIdentity }),
  event('AgentRevoked', { host: HostName, publicKey: z.string() }),
]);
export type IdentityEvent = z.infer<typeof IdentityEvent>;
