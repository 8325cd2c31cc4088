import { Controller } from '@nestjs/common';
import type * as z from 'zod';
import { QUERIES, RunPage, RunsQuery, TrialPage, TrialsQuery } from '#libs/contracts';
import { Backend } from '../fleet/backend.service.ts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Id, Route, ValidQuery } from '../http/route.ts';

@Controller('api/v1/runs')
export class HistoryController {
  constructor(
    private readonly backend: Backend,
    private readonly fleet: Fleet,
  ) {}

  @Route('GET', '', {
    summary: 'Sessions and stress runs, newest first',
    permission: 'read',
    query: RunsQuery,
    response: RunPage,
  })
  async runs(@ValidQuery(RunsQuery) { hosts, ...filter }: z.output<typeof RunsQuery>): Promise<RunPage> {
    return this.backend.call(QUERIES.runs, { ...filter, hosts: hosts && (await this.fleet.select(hosts)) });
  }

  @Route('GET', ':id/trials', {
    summary: "A run's trials, oldest first",
    permission: 'read',
    query: TrialsQuery,
    response: TrialPage,
  })
  trials(@Id() id: string, @ValidQuery(TrialsQuery) page: z.output<typeof TrialsQuery>): Promise<TrialPage> {
    return this.backend.call(QUERIES.trials, { id, ...page });
  }
}
