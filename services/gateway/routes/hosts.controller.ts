import { Controller } from '@nestjs/common';
import * as z from 'zod';
import { Enrolment, HostsQuery, HostView } from '#libs/contracts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Route, ValidQuery } from '../http/route.ts';
import { GatewaySettings } from '../settings.ts';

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

  @Route('GET', 'enrolment', { summary: 'Tell an agent where to connect', permission: 'admin', response: Enrolment })
  enrolment(): Enrolment {
    return { natsUrl: this.settings.agentNatsUrl };
  }
}
