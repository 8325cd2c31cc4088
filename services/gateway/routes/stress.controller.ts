import { Controller } from '@nestjs/common';
import type * as z from 'zod';
import { COMMANDS, HostsQuery, perHost, QUERIES, RunsQuery, StressRunRequest, StressRunView } from '#libs/contracts';
import { Backend } from '../fleet/backend.service.ts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Id, Route, ValidBody, ValidQuery } from '../http/route.ts';

const LATEST = RunsQuery.parse({ kind: 'stress', limit: 1, archived: 'include' });

@Controller('api/v1/stress-runs')
export class StressController {
  constructor(
    private readonly backend: Backend,
    private readonly fleet: Fleet,
  ) {}

  @Route('POST', '', {
    summary: 'Start a stress run on each host, at the offsets it has',
    permission: 'operate',
    body: StressRunRequest,
    response: perHost(StressRunView.shape),
    status: 202,
  })
  start(
    @ValidBody(StressRunRequest) { hosts, options }: z.output<typeof StressRunRequest>,
    @Actor() actor: string,
  ): Promise<object> {
    return this.fleet.each(hosts, (host) => this.backend.call(COMMANDS.startStressRun, { host, options, actor }));
  }

  @Route('GET', '', {
    summary: 'The latest stress run of each host that has had one',
    permission: 'read',
    query: HostsQuery,
    response: perHost(StressRunView.shape),
  })
  async latest(@ValidQuery(HostsQuery) { hosts }: z.output<typeof HostsQuery>): Promise<object> {
    // A call for each host, since one view can take most of a message.
    const latestOf = async (host: string): Promise<StressRunView[]> => {
      const { runs } = await this.backend.call(QUERIES.runs, { ...LATEST, hosts: [host] });
      return Promise.all(runs.map(({ id }) => this.get(id)));
    };
    return { hosts: (await Promise.all((await this.fleet.select(hosts)).map(latestOf))).flat() };
  }

  @Route('GET', ':id', { summary: 'One stress run', permission: 'read', response: StressRunView })
  get(@Id() id: string): Promise<StressRunView> {
    return this.backend.call(QUERIES.stressRun, { id });
  }

  @Route('POST', ':id/abort', { summary: 'Stop a stress run', permission: 'operate', response: StressRunView })
  abort(@Id() id: string, @Actor() actor: string): Promise<StressRunView> {
    return this.backend.call(COMMANDS.abortStressRun, { id, actor });
  }
}
