import { LIMITS, NotFoundError, RefusedError, type StoredToken, type TokenEvent } from '#libs/contracts';
import type { Stream } from '../log/streams.ts';

/** The tokens that work, by name. */
export type Tokens = ReadonlyMap<string, StoredToken>;

export type TokenCommand =
  ({ type: 'Create' } & Omit<Extract<TokenEvent, { type: 'TokenCreated' }>, 'type'>) | { type: 'Revoke'; name: string };

export function tokenNamed(name: string, tokens: Tokens): StoredToken {
  const token = tokens.get(name);
  if (!token) throw new NotFoundError(`There is no token named ${name}. See: corefleet token list`);
  return token;
}

function decide(command: TokenCommand, tokens: Tokens): TokenEvent[] {
  const { name } = command;
  if (command.type === 'Revoke') return [{ type: 'TokenRevoked', name: tokenNamed(name, tokens).name }];
  if (tokens.has(name)) {
    throw new RefusedError('name_taken', `A token named ${name} exists. Revoke it first, or choose another name.`);
  }
  if (tokens.size >= LIMITS.tokens) {
    throw new RefusedError('too_many', `There are ${LIMITS.tokens} tokens, the most there can be. Revoke some.`);
  }
  return [{ ...command, type: 'TokenCreated' }];
}

function evolve(tokens: Tokens, event: TokenEvent): Tokens {
  const next = new Map(tokens);
  if (event.type === 'TokenRevoked') next.delete(event.name);
  else next.set(event.name, { name: event.name, role: event.role, hash: event.hash, by: event.by, at: event.at });
  return next;
}

export const TOKENS: Stream<Tokens, TokenCommand, 'tokens'> = {
  kind: 'tokens',
  decider: { initialState: () => new Map(), decide, evolve },
};
