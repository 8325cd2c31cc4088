import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import {
  ACCESS_COMMANDS,
  type Enrolment,
  type EnrolmentRequest,
  type IdentityList,
  type InvitationRequest,
  type NewInvitation,
} from '#libs/contracts';
import { fingerprintOf, formatJoinToken, INVITATION_PREFIX, urlHost } from '#libs/runtime';
import { Backend } from '../fleet/backend.service.ts';
import { GatewaySettings } from '../settings.ts';
import { hashOf, newSecret } from './secrets.ts';

@Injectable()
export class Enrolments {
  constructor(
    private readonly backend: Backend,
    private readonly settings: GatewaySettings,
  ) {}

  async list(actor: string): Promise<IdentityList> {
    return {
      hosts: await this.backend.call(ACCESS_COMMANDS.identities, { actor }),
      invitations: await this.backend.call(ACCESS_COMMANDS.invitations, { actor }),
    };
  }

  async invite(wanted: InvitationRequest, actor: string, request: FastifyRequest): Promise<NewInvitation> {
    const { secret, hash } = newSecret(INVITATION_PREFIX);
    const invitation = await this.backend.call(ACCESS_COMMANDS.invite, { ...wanted, hash, actor });
    const { ca, publicUrl, advertise } = this.settings;
    const address = advertise ? `${urlHost(advertise)}:${request.socket.localPort}` : request.host;
    const url = publicUrl ?? `${request.protocol}://${address}`;
    const caFingerprint = ca && url.startsWith('https:') ? fingerprintOf(ca) : null;
    return { ...invitation, token: formatJoinToken({ url, secret, caFingerprint }) };
  }

  async enrol(wanted: EnrolmentRequest, actor: string, invitation: string | null): Promise<Enrolment> {
    const invitationHash = invitation && hashOf(invitation);
    const { jwt } = await this.backend.call(ACCESS_COMMANDS.enrol, { ...wanted, invitationHash, actor });
    const { agentNatsUrl, ca = null } = this.settings;
    if (jwt === null) return { natsUrl: agentNatsUrl, ca: null, jwt };
    // The gateway's own login must not travel with the address.
    const { protocol, host } = new URL(agentNatsUrl);
    return { natsUrl: `${protocol}//${host}`, ca: protocol === 'tls:' ? ca : null, jwt };
  }
}
