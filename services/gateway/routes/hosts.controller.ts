import { Controller } from '@nestjs/common';
import * as z from 'zod';
import { Enrolment, fields, HostSelector, HostsQuery, HostView, OPERATIONS, perHost } from '#libs/contracts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Route, ValidBody, ValidQuery } from '../http/route.ts';
import { GatewaySettings } from '../settings.ts';

const ClearRequest = fields({ hosts: HostSelector });

@Controller('api/v1')
export class HostsController {
  constructor(
    private readonly fleet: Fleet,
    private readonly settings: GatewaySettings,
  ) {}

  @Route('GET', 'hosts', {
    summary: 'List hosts, with what each is, what it lacks and its latest readings',
    permission: 'read',
    query: HostsQuery,
    response: z.object({ hosts: z.array(HostView) }),
  })
  async list(@ValidQuery(HostsQuery) { hosts }: z.output<typeof HostsQuery>): Promise<{ hosts: HostView[] }> {
    return { hosts: await this.fleet.views(hosts) };
  }

  @Route('POST', 'hosts/clear', {
    summary: "Forget mended hosts' crashes, and lift their quarantine",
    permission: 'operate',
    body: ClearRequest,
    response: perHost(OPERATIONS['crashes.forget'].output.shape),
  })
  clear(@ValidBody(ClearRequest) { hosts }: z.output<typeof ClearRequest>, @Actor() actor: string): Promise<object> {
    return this.fleet.operate(hosts, 'crashes.forget', {}, actor);
  }

  @Route('GET', 'enrolment', { summary: 'Tell an agent where to connect', permission: 'admin', response: Enrolment })
  enrolment(): Enrolment {
    return { natsUrl: this.settings.agentNatsUrl };
  }
}
