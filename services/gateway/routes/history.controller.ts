import { Controller } from '@nestjs/common';
import type * as z from 'zod';
import {
  BiosComparison,
  BiosComparisonQuery,
  BiosSheet,
  BiosVersions,
  CorePage,
  GroupPage,
  GroupsQuery,
  HostName,
  HostsQuery,
  PageQuery,
  parseInput,
  perHost,
  QUERIES,
  RunComparison,
  RunComparisonQuery,
  RunDetail,
  RunPage,
  RunsQuery,
  TimelinePage,
  TimelineQuery,
  TrialPage,
  TrialsQuery,
} from '#libs/contracts';
import { Backend } from '../fleet/backend.service.ts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Id, Route, ValidQuery } from '../http/route.ts';

@Controller('api/v1')
export class HistoryController {
  constructor(
    private readonly backend: Backend,
    private readonly fleet: Fleet,
  ) {}

  @Route('GET', 'runs', {
    summary: 'Sessions and stress runs, newest first',
    permission: 'read',
    query: RunsQuery,
    response: RunPage,
  })
  runs(@ValidQuery(RunsQuery) query: z.output<typeof RunsQuery>): Promise<RunPage> {
    return this.backend.call(QUERIES.runs, query);
  }

  @Route('GET', 'trials', {
    summary: 'Trials of any runs, oldest first',
    permission: 'read',
    query: TrialsQuery,
    response: TrialPage,
  })
  trials(@ValidQuery(TrialsQuery) query: z.output<typeof TrialsQuery>): Promise<TrialPage> {
    return this.backend.call(QUERIES.trials, query);
  }

  @Route('GET', 'core-results', {
    summary: 'What each run showed of each core, newest run first',
    permission: 'read',
    query: RunsQuery,
    response: CorePage,
  })
  cores(@ValidQuery(RunsQuery) query: z.output<typeof RunsQuery>): Promise<CorePage> {
    return this.backend.call(QUERIES.cores, query);
  }

  @Route('GET', 'run-groups', {
    summary: 'Runs counted by outcome, and grouped by context, BIOS version, CPU or host',
    permission: 'read',
    query: GroupsQuery,
    response: GroupPage,
  })
  groups(@ValidQuery(GroupsQuery) query: z.output<typeof GroupsQuery>): Promise<GroupPage> {
    return this.backend.call(QUERIES.groups, query);
  }

  @Route('GET', 'compare/runs', {
    summary: 'Two runs, core by core',
    permission: 'read',
    query: RunComparisonQuery,
    response: RunComparison,
  })
  compareRuns(@ValidQuery(RunComparisonQuery) query: z.output<typeof RunComparisonQuery>): Promise<RunComparison> {
    return this.backend.call(QUERIES.compareRuns, query);
  }

  @Route('GET', 'compare/bios', {
    summary: 'Two BIOS versions, on the same cores of the same hosts',
    permission: 'read',
    query: BiosComparisonQuery,
    response: BiosComparison,
  })
  compareBios(@ValidQuery(BiosComparisonQuery) query: z.output<typeof BiosComparisonQuery>): Promise<BiosComparison> {
    return this.backend.call(QUERIES.compareBios, query);
  }

  @Route('GET', 'runs/:id', { summary: 'One run, with its context and cores', permission: 'read', response: RunDetail })
  run(@Id() id: string): Promise<RunDetail> {
    return this.backend.call(QUERIES.run, { id });
  }

  @Route('GET', 'runs/:id/trials', {
    summary: "A run's trials, oldest first",
    permission: 'read',
    query: PageQuery,
    response: TrialPage,
  })
  trialsOfRun(@Id() run: string, @ValidQuery(PageQuery) page: z.output<typeof PageQuery>): Promise<TrialPage> {
    return this.backend.call(QUERIES.trials, { run, archived: 'include', ...page });
  }

  @Route('GET', 'hosts/:id/timeline', {
    summary: 'What a host has been through, newest first',
    permission: 'read',
    query: TimelineQuery,
    response: TimelinePage,
  })
  timeline(
    @Id() name: string,
    @ValidQuery(TimelineQuery) query: z.output<typeof TimelineQuery>,
  ): Promise<TimelinePage> {
    return this.backend.call(QUERIES.timeline, { host: parseInput(HostName, name, () => 'The host'), ...query });
  }

  @Route('GET', 'bios-versions', {
    summary: 'The BIOS versions that the fleet has had',
    permission: 'read',
    response: BiosVersions,
  })
  biosVersions(): Promise<BiosVersions> {
    return this.backend.call(QUERIES.biosVersions, {});
  }

  @Route('GET', 'bios-sheet', {
    summary: "Each host's latest profile, as a BIOS asks for it",
    permission: 'read',
    query: HostsQuery,
    response: perHost(BiosSheet.shape),
  })
  biosSheet(@ValidQuery(HostsQuery) { hosts }: z.output<typeof HostsQuery>): Promise<object> {
    return this.fleet.each(hosts, (host) => this.backend.call(QUERIES.biosSheet, { host }));
  }
}
