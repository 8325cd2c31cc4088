import type { KeyPair } from '@nats-io/jwt';
import type { NatsConnection } from 'nats';
import * as z from 'zod';
import { connectNats } from '#libs/bus';
import { type AgentIdentity, CorefleetError, messageOf } from '#libs/contracts';
import type { Logger } from '#libs/runtime';
import { type Authority, operatorKeyOf, signAccount, signRemoval, withLogin } from './authority.ts';

const Reply = z.object({ error: z.object({ description: z.string() }).optional(), data: z.unknown().optional() });
const TIMEOUT_MS = 10_000;

/** Tells a running NATS server which agents to let in. It needs no file, signal or reload on the server's side. */
export class Gatekeeper {
  private readonly operator: KeyPair;

  private constructor(
    private readonly connection: NatsConnection,
    private readonly authority: Authority,
  ) {
    this.operator = operatorKeyOf(authority);
  }

  static async connect(natsUrl: string, authority: Authority, log: Logger, signal: AbortSignal): Promise<Gatekeeper> {
    return new Gatekeeper(
      await connectNats(withLogin(natsUrl, authority.system), 'gatekeeper', log, signal),
      authority,
    );
  }

  /** The agents' accounts that the server knows. */
  async admitted(): Promise<Set<string>> {
    const { system, controller } = this.authority;
    const accounts = z.array(z.string()).parse((await this.ask('LIST', '')) ?? []);
    return new Set(accounts.filter((account) => account !== system.publicKey && account !== controller.publicKey));
  }

  async admit(identity: AgentIdentity): Promise<void> {
    await this.ask('UPDATE', await signAccount(this.operator, this.authority, identity));
  }

  /** The server drops their connections. */
  async expel(accounts: readonly string[]): Promise<void> {
    if (accounts.length > 0) await this.ask('DELETE', await signRemoval(this.operator, accounts));
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async ask(verb: 'LIST' | 'UPDATE' | 'DELETE', body: string): Promise<unknown> {
    try {
      const reply = await this.connection.request(`$SYS.REQ.CLAIMS.${verb}`, body, { timeout: TIMEOUT_MS });
      const { error, data } = Reply.parse(reply.json());
      if (error) throw new Error(error.description);
      return data;
    } catch (error) {
      const message = `NATS has not taken a change of identities yet: ${messageOf(error)}. The orchestrator keeps trying.`;
      throw new CorefleetError('unavailable', 'nats_unavailable', message, { cause: error });
    }
  }
}
