import { LIMITS, NotFoundError, RefusedError, type StoredToken, type TokenEvent } from '#libs/contracts';
import type { Stream } from '../log/streams.ts';

export interface Tokens {
  /** Those that were made here and work, by name. */
  readonly named: ReadonlyMap<string, StoredToken>;
  /** Of tokens from a gateway's settings. A secret stays revoked, while its name goes on with the next. */
  readonly revokedHashes: ReadonlySet<string>;
}

type Create = { readonly type: 'Create' } & Omit<Extract<TokenEvent, { type: 'TokenCreated' }>, 'type'>;

export interface Revoke {
  readonly type: 'Revoke';
  readonly name: string;
  /** The asking gateway's own tokens, which the log has never heard of. */
  readonly configured: readonly StoredToken[];
}

export type TokenCommand = Create | Revoke;

function working({ configured }: Revoke, { named, revokedHashes }: Tokens): StoredToken[] {
  return [...configured.filter(({ hash }) => !revokedHashes.has(hash)), ...named.values()];
}

export function tokenToRevoke(command: Revoke, tokens: Tokens): StoredToken {
  const token = working(command, tokens).find(({ name }) => name === command.name);
  if (!token) throw new NotFoundError(`There is no token named ${command.name}. See: corefleet token list`);
  return token;
}

function revoke(command: Revoke, tokens: Tokens): TokenEvent {
  const { name, role, hash } = tokenToRevoke(command, tokens);
  if (role === 'admin' && !working(command, tokens).some((other) => other.role === 'admin' && other.name !== name)) {
    const message = `${name} is the last admin token. Make another first: corefleet token create NAME --role admin`;
    throw new RefusedError('last_admin', message);
  }
  return tokens.named.has(name) ? { type: 'TokenRevoked', name } : { type: 'TokenRevoked', name, hash };
}

function create(command: Create, { named }: Tokens): TokenEvent {
  const { name } = command;
  if (named.has(name)) {
    throw new RefusedError('name_taken', `A token named ${name} exists. Revoke it first, or choose another name.`);
  }
  if (named.size >= LIMITS.tokens) {
    throw new RefusedError('too_many', `There are ${LIMITS.tokens} tokens, the most there can be. Revoke some.`);
  }
  return { ...command, type: 'TokenCreated' };
}

function decide(command: TokenCommand, tokens: Tokens): TokenEvent[] {
  return [command.type === 'Revoke' ? revoke(command, tokens) : create(command, tokens)];
}

function evolve(tokens: Tokens, event: TokenEvent): Tokens {
  const named = new Map(tokens.named);
  if (event.type === 'TokenCreated') {
    const { type: _, ...token } = event;
    return { ...tokens, named: named.set(token.name, token) };
  }
  if (event.hash) return { ...tokens, revokedHashes: new Set(tokens.revokedHashes).add(event.hash) };
  named.delete(event.name);
  return { ...tokens, named };
}

export const TOKENS: Stream<Tokens, TokenCommand, 'tokens'> = {
  kind: 'tokens',
  decider: { initialState: () => ({ named: new Map(), revokedHashes: new Set() }), decide, evolve },
};
