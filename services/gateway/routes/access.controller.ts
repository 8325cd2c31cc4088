import { Controller, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import * as z from 'zod';
import { Bus } from '#libs/bus';
import {
  ACCESS_COMMANDS,
  Caller,
  Enrolment,
  EnrolmentRequest,
  IdentityList,
  IdentityView,
  InvitationRequest,
  InvitationView,
  NewInvitation,
  NewToken,
  SetAsideMessage,
  TokenRequest,
  TokenView,
} from '#libs/contracts';
import { Enrolments } from '../access/enrolments.service.ts';
import { Tokens } from '../access/tokens.service.ts';
import { Backend } from '../fleet/backend.service.ts';
import { Actor, type Authenticated, bearerOf } from '../http/access.guard.ts';
import { Id, Route, ValidBody } from '../http/route.ts';

const admin = { permission: 'admin' } as const;
const enrolling = { body: EnrolmentRequest, response: Enrolment };
const SET_ASIDE_SHOWN = 100;

@Controller('api/v1')
export class AccessController {
  constructor(
    private readonly tokens: Tokens,
    private readonly enrolments: Enrolments,
    private readonly backend: Backend,
    private readonly bus: Bus,
  ) {}

  @Route('GET', 'whoami', { summary: "This token's name and role", permission: 'read', response: Caller })
  whoami(@Req() { caller }: Authenticated): Caller {
    return Caller.parse(caller);
  }

  @Route('GET', 'tokens', { summary: 'List tokens', ...admin, response: z.object({ tokens: z.array(TokenView) }) })
  async listTokens(): Promise<{ tokens: TokenView[] }> {
    return { tokens: await this.tokens.list() };
  }

  @Route('POST', 'tokens', {
    summary: 'Make a token. It is shown only here',
    ...admin,
    body: TokenRequest,
    response: NewToken,
    status: 201,
  })
  createToken(@ValidBody(TokenRequest) request: TokenRequest, @Actor() actor: string): Promise<NewToken> {
    return this.tokens.create(request, actor);
  }

  @Route('DELETE', 'tokens/:id', { summary: 'Revoke a token by name, and end its streams', ...admin, response: Caller })
  revokeToken(@Id() name: string, @Actor() actor: string): Promise<Caller> {
    return this.tokens.revoke(name.toLowerCase(), actor);
  }

  @Route('POST', 'invitations', {
    summary: 'Make a one-time token that lets a host join',
    ...admin,
    body: InvitationRequest,
    response: NewInvitation,
    status: 201,
  })
  invite(
    @ValidBody(InvitationRequest) wanted: InvitationRequest,
    @Actor() actor: string,
    @Req() request: FastifyRequest,
  ): Promise<NewInvitation> {
    return this.enrolments.invite(wanted, actor, request);
  }

  @Route('DELETE', 'invitations/:id', { summary: 'Withdraw an invitation', ...admin, response: InvitationView })
  withdraw(@Id() id: string, @Actor() actor: string): Promise<InvitationView> {
    return this.backend.call(ACCESS_COMMANDS.withdrawInvitation, { id, actor });
  }

  @Route('POST', 'join', {
    summary: 'Enrol a host, with an invitation as the token',
    permission: 'invited',
    ...enrolling,
  })
  join(
    @ValidBody(EnrolmentRequest) wanted: EnrolmentRequest,
    @Actor() actor: string,
    @Req() request: FastifyRequest,
  ): Promise<Enrolment> {
    return this.enrolments.enrol(wanted, actor, bearerOf(request));
  }

  @Route('GET', 'identities', {
    summary: "List agents' identities and open invitations",
    ...admin,
    response: IdentityList,
  })
  listIdentities(@Actor() actor: string): Promise<IdentityList> {
    return this.enrolments.list(actor);
  }

  @Route('POST', 'identities', { summary: 'Enrol a host with no invitation', ...admin, ...enrolling })
  enrol(@ValidBody(EnrolmentRequest) wanted: EnrolmentRequest, @Actor() actor: string): Promise<Enrolment> {
    return this.enrolments.enrol(wanted, actor, null);
  }

  @Route('DELETE', 'identities/:id', {
    summary: "Revoke a host's identity, and disconnect it",
    ...admin,
    response: IdentityView,
  })
  revokeAgent(@Id() host: string, @Actor() actor: string): Promise<IdentityView> {
    return this.backend.call(ACCESS_COMMANDS.revokeAgent, { host, actor });
  }

  @Route('GET', 'set-aside', {
    summary: 'The latest messages that could not be used',
    ...admin,
    response: z.object({ messages: z.array(SetAsideMessage) }),
  })
  async setAside(): Promise<{ messages: SetAsideMessage[] }> {
    return { messages: await this.bus.readSetAside(SET_ASIDE_SHOWN) };
  }
}
