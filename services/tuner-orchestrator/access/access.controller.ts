import { Controller } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import {
  ACCESS_COMMANDS,
  type Caller,
  type IdentityView,
  type InvitationView,
  type StoredToken,
} from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { Handles } from '#libs/service-kit';
import { Decisions } from '../log/decisions.service.ts';
import { FLEET } from './identities.decider.ts';
import { Identities, type Input } from './identities.service.ts';
import { type Revoke, TOKENS, tokenToRevoke } from './tokens.decider.ts';

@Controller()
export class AccessController {
  constructor(
    private readonly decisions: Decisions,
    private readonly states: StreamStates,
    private readonly identities: Identities,
  ) {}

  @Handles(ACCESS_COMMANDS.tokens)
  async tokens(): Promise<StoredToken[]> {
    return [...(await this.states.load(TOKENS, FLEET)).state.named.values()];
  }

  @Handles(ACCESS_COMMANDS.revokedHashes)
  async revokedHashes(): Promise<string[]> {
    return [...(await this.states.load(TOKENS, FLEET)).state.revokedHashes];
  }

  @Handles(ACCESS_COMMANDS.createToken)
  async createToken(@Payload() { name, role, hash, actor }: Input<'createToken'>): Promise<Caller> {
    const token = { name, role, hash, by: actor, at: new Date().toISOString() };
    await this.decisions.make({ actor }, (decision) => decision.execute(TOKENS, FLEET, { type: 'Create', ...token }));
    return { name, role };
  }

  @Handles(ACCESS_COMMANDS.revokeToken)
  revokeToken(@Payload() { name, configured = [], actor }: Input<'revokeToken'>): Promise<Caller> {
    const command: Revoke = { type: 'Revoke', name, configured };
    return this.decisions.make({ actor }, async (decision) => {
      const { role } = tokenToRevoke(command, await decision.state(TOKENS, FLEET));
      await decision.execute(TOKENS, FLEET, command);
      return { name, role };
    });
  }

  @Handles(ACCESS_COMMANDS.identities)
  listIdentities(): Promise<IdentityView[]> {
    return this.identities.list();
  }

  @Handles(ACCESS_COMMANDS.invitations)
  invitations(): Promise<InvitationView[]> {
    return this.identities.invitations();
  }

  @Handles(ACCESS_COMMANDS.invite)
  invite(@Payload() input: Input<'invite'>): Promise<InvitationView> {
    return this.identities.invite(input);
  }

  @Handles(ACCESS_COMMANDS.withdrawInvitation)
  withdraw(@Payload() input: Input<'withdrawInvitation'>): Promise<InvitationView> {
    return this.identities.withdraw(input);
  }

  @Handles(ACCESS_COMMANDS.enrol)
  enrol(@Payload() input: Input<'enrol'>): Promise<{ jwt: string | null }> {
    return this.identities.enrol(input);
  }

  @Handles(ACCESS_COMMANDS.revokeAgent)
  revokeAgent(@Payload() input: Input<'revokeAgent'>): Promise<IdentityView> {
    return this.identities.revoke(input);
  }
}
