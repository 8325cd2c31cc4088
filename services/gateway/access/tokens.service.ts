import { Injectable } from '@nestjs/common';
import * as z from 'zod';
import { Bus } from '#libs/bus';
import {
  ACCESS_COMMANDS,
  type Caller,
  CorefleetError,
  type NewToken,
  type StoredToken,
  SUBJECTS,
  type TokenRequest,
  TokenView,
} from '#libs/contracts';
import { Loop } from '#libs/runtime';
import { Looping, ServiceContext } from '#libs/service-kit';
import { Backend } from '../fleet/backend.service.ts';
import { GatewaySettings } from '../settings.ts';
import { hashOf, newSecret } from './secrets.ts';

/** For a revocation whose event this gateway missed. */
const REFRESH_EVERY_MS = 5000;
const REFRESH_TIMEOUT_MS = 5000;

function refuseUnchecked(error: unknown): never {
  if (!(error instanceof CorefleetError)) throw error;
  const message = `This gateway takes no token until it has learnt which tokens are revoked. ${error.message}`;
  throw new CorefleetError('unavailable', error.code, message, { cause: error });
}

/** The log's tokens, copied here so that a request costs no call, and viewers outlast an orchestrator's outage. */
@Injectable()
export class Tokens extends Looping {
  private readonly configured: StoredToken[];
  private readonly listeners: ((hash: string) => void)[] = [];
  protected readonly loop: Loop;
  /** By hash. Null until the orchestrator has answered once: until then, any token may be a revoked one. */
  private working: ReadonlyMap<string, StoredToken> | null = null;
  private refreshes = { started: 0, applied: 0 };

  constructor(
    private readonly backend: Backend,
    { token, metricsToken }: GatewaySettings,
    bus: Bus,
    context: ServiceContext,
  ) {
    super();
    const entry = (caller: Caller, secret: string): StoredToken => ({
      ...caller,
      hash: hashOf(secret),
      by: null,
      at: null,
    });
    this.configured = [
      entry({ name: 'admin', role: 'admin' }, token),
      ...(metricsToken ? [entry({ name: 'metrics', role: 'viewer' }, metricsToken)] : []),
    ];
    const pass = (): Promise<boolean> => this.refresh().then(() => false);
    this.loop = new Loop({ name: 'tokens', log: context.log, intervalMs: REFRESH_EVERY_MS, pass });
    bus.listen(SUBJECTS.events('tokens'), z.unknown(), () => this.loop.wake());
    bus.onReconnect(() => this.loop.wake());
  }

  onRevoked(listener: (hash: string) => void): void {
    this.listeners.push(listener);
  }

  /** Only hashes are compared, so the time that it takes tells nothing of any token. */
  async find(secret: string): Promise<StoredToken | null> {
    if (this.working === null) await this.refresh().catch(refuseUnchecked);
    return this.working?.get(hashOf(secret)) ?? null;
  }

  async list(): Promise<TokenView[]> {
    await this.refresh();
    return [...(this.working?.values() ?? [])].map((token) => TokenView.parse(token));
  }

  async create(request: TokenRequest, actor: string): Promise<NewToken> {
    const { secret, hash } = newSecret('cf_');
    const created = await this.backend.call(ACCESS_COMMANDS.createToken, { ...request, hash, actor });
    await this.refresh();
    return { ...created, token: secret };
  }

  async revoke(name: string, actor: string): Promise<Caller> {
    const revoked = await this.backend.call(ACCESS_COMMANDS.revokeToken, { name, configured: this.configured, actor });
    await this.refresh();
    return revoked;
  }

  private async refresh(): Promise<void> {
    const turn = ++this.refreshes.started;
    const [named, revokedHashes] = await Promise.all([
      this.backend.call(ACCESS_COMMANDS.tokens, { actor: 'gateway' }, REFRESH_TIMEOUT_MS),
      this.backend.call(ACCESS_COMMANDS.revokedHashes, { actor: 'gateway' }, REFRESH_TIMEOUT_MS),
    ]);
    // An older answer that comes late must not bring a revoked token back.
    if (turn < this.refreshes.applied) return;
    this.refreshes.applied = turn;
    const before = this.working;
    const configured = this.configured.filter(({ hash }) => !revokedHashes.includes(hash));
    this.working = new Map([...configured, ...named].map((token) => [token.hash, token]));
    for (const hash of before?.keys() ?? []) {
      if (!this.working.has(hash)) for (const listener of this.listeners) listener(hash);
    }
  }
}
