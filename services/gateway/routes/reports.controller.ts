import { Controller } from '@nestjs/common';
import type * as z from 'zod';
import {
  fields,
  GAIN_CALLS,
  GainReceipt,
  GainReport,
  GainRequest,
  HostSelector,
  HostsQuery,
  PROFILE_QUERIES,
  perHost,
} from '#libs/contracts';
import { Backend } from '../fleet/backend.service.ts';
import { Fleet, inChunks } from '../fleet/fleet.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Route, ValidBody, ValidQuery } from '../http/route.ts';

const Selection = fields({ hosts: HostSelector });

@Controller('api/v1/reports')
export class ReportsController {
  constructor(
    private readonly backend: Backend,
    private readonly fleet: Fleet,
  ) {}

  @Route('POST', '', {
    summary: "Start measuring what each host's profile gains over its baseline",
    permission: 'operate',
    body: GainRequest,
    response: perHost(GainReceipt.shape),
    status: 202,
  })
  start(@ValidBody(GainRequest) { hosts, options, dryRun }: GainRequest, @Actor() actor: string): Promise<object> {
    return this.fleet.each(hosts, async (host) => {
      const profile = await this.backend.call(PROFILE_QUERIES.hostProfile, { host });
      return this.backend.call(GAIN_CALLS.start, { profile, options, dryRun, actor });
    });
  }

  @Route('GET', '', {
    summary: 'The latest report of each host that has had one, and their means',
    permission: 'read',
    query: HostsQuery,
    response: GainReport,
  })
  async latest(@ValidQuery(HostsQuery) query: z.output<typeof HostsQuery>): Promise<GainReport> {
    const selected = await this.fleet.select(query.hosts);
    const hosts = await inChunks(selected, (chunk) => this.backend.call(GAIN_CALLS.latest, { hosts: chunk }));
    const completed = hosts.filter(({ status }) => status === 'completed').map(({ host }) => host);
    return { hosts, fleet: await this.backend.call(GAIN_CALLS.fleet, { hosts: completed }) };
  }

  @Route('POST', 'abort', {
    summary: 'Stop the reports that are being measured',
    permission: 'operate',
    body: Selection,
    response: perHost(GAIN_CALLS.abort.output.shape),
  })
  abort(@ValidBody(Selection) { hosts }: z.output<typeof Selection>, @Actor() actor: string): Promise<object> {
    return this.fleet.each(hosts, (host) => this.backend.call(GAIN_CALLS.abort, { host, actor }));
  }
}
