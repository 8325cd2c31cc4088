import { Controller } from '@nestjs/common';
import * as z from 'zod';
import { HostsQuery, HostView } from '#libs/contracts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Route, ValidQuery } from '../http/route.ts';

@Controller('api/v1')
export class HostsController {
  constructor(private readonly fleet: Fleet) {}

  @Route('GET', 'hosts', {
    summary: 'List hosts, with what each is, what it lacks and its latest readings',
    permission: 'read',
    query: HostsQuery,
    response: z.object({ hosts: z.array(HostView) }),
  })
  async list(@ValidQuery(HostsQuery) { hosts }: z.output<typeof HostsQuery>): Promise<{ hosts: HostView[] }> {
    return { hosts: await this.fleet.views(hosts) };
  }
}
