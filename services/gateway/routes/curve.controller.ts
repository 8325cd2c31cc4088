import { Controller } from '@nestjs/common';
import type * as z from 'zod';
import { fields, HostSelector, HostsQuery, OPERATIONS, perHost } from '#libs/contracts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Route, ValidBody, ValidQuery } from '../http/route.ts';

const SetRequest = fields({ hosts: HostSelector, ...OPERATIONS['co.set'].input.shape });

@Controller('api/v1/co')
export class CurveController {
  constructor(private readonly fleet: Fleet) {}

  @Route('GET', '', {
    summary: "Read Curve Optimizer offsets from hosts' SMUs",
    permission: 'read',
    query: HostsQuery,
    response: perHost(OPERATIONS['co.get'].output.shape),
  })
  get(@ValidQuery(HostsQuery) { hosts }: z.output<typeof HostsQuery>, @Actor() actor: string): Promise<object> {
    return this.fleet.operate(hosts, 'co.get', {}, actor);
  }

  @Route('PUT', '', {
    summary: 'Set Curve Optimizer offsets until the next reboot',
    permission: 'operate',
    body: SetRequest,
    response: perHost(OPERATIONS['co.set'].output.shape),
  })
  set(
    @ValidBody(SetRequest) { hosts, ...input }: z.output<typeof SetRequest>,
    @Actor() actor: string,
  ): Promise<object> {
    return this.fleet.operate(hosts, 'co.set', input, actor);
  }
}
