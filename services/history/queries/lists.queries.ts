import { Injectable } from '@nestjs/common';
import { Any, DataSource, LessThan, type SelectQueryBuilder } from 'typeorm';
import type {
  CallInput,
  CorePage,
  GroupPage,
  GroupsQuery,
  QUERIES,
  RunCounts,
  RunDetail,
  RunGroup,
  RunPage,
  RunSummary,
  RunsQuery,
  TimelinePage,
  TrialPage,
  TrialsQuery,
} from '#libs/contracts';
import { unknownHost } from '#libs/tuning';
import { Contexts, Hosts, type RunRow, Runs, Timeline, Trials } from '../read-models.ts';
import { pageOf } from './paging.ts';
import { COUNT_COLUMNS, NO_RUNS, RunSearch } from './run-search.ts';
import { noSuch } from './runs.queries.ts';

const GROUP_COLUMNS = { context: 'run.context_id', bios: 'run.bios', cpu: 'run.cpu', host: 'run.host' } as const;

type GroupRow = RunCounts & { key: string | null; hosts: number; position: number; first: Date; last: Date };

function summaryOf({
  position,
  campaignId,
  lastEventAt,
  view,
  tally,
  hostSilent,
  warm,
  cores,
  ...run
}: RunRow): RunSummary {
  return run;
}

/** Pages go by position in the log, never by an offset, so each costs the same and new rows shift none. */
@Injectable()
export class ListQueries {
  constructor(
    private readonly database: DataSource,
    private readonly search: RunSearch,
  ) {}

  async run(id: string): Promise<RunDetail> {
    const query = this.database.createQueryBuilder(Runs, 'run').addSelect(['run.view', 'run.cores']);
    const row = await query.where('run.id = :id', { id }).getOne();
    if (row === null) throw noSuch('run', id);
    return { ...summaryOf(row), context: row.view.context, cores: row.cores };
  }

  async runs(query: RunsQuery): Promise<RunPage> {
    const { items, next } = pageOf(await (await this.newestRuns(query)).getMany(), query.limit, summaryOf);
    return { runs: items, next };
  }

  async cores(query: RunsQuery): Promise<CorePage> {
    const rows = await (await this.newestRuns(query)).addSelect('run.cores').getMany();
    const { items, next } = pageOf(
      rows,
      query.limit,
      ({ id: runId, host, kind, status, bios, cpu, startedAt, cores }) =>
        cores.map((core) => ({ runId, host, kind, status, bios, cpu, startedAt, ...core })),
    );
    return { cores: items.flat(), next };
  }

  async trials({ limit, cursor = 0, verdict, ...filter }: TrialsQuery): Promise<TrialPage> {
    const { run } = filter;
    if (run !== undefined && !(await this.database.manager.existsBy(Runs, { id: run }))) throw noSuch('run', run);
    const query = this.database
      .createQueryBuilder(Trials, 'trial')
      .innerJoin(Runs.options.name, 'run', 'run.id = trial.run_id')
      .where('trial.position > :cursor', { cursor });
    if (verdict) query.andWhere("trial.outcome->>'verdict' = :verdict", { verdict });
    await this.search.narrow(query, filter, 'trial.finished_at');
    const rows = await query
      .orderBy('trial.position')
      .limit(limit + 1)
      .getMany();
    const { items, next } = pageOf(rows, limit, ({ position, ...record }) => record);
    return { trials: items, next };
  }

  async groups({ by, limit, cursor, ...filter }: GroupsQuery): Promise<GroupPage> {
    const matching = await this.search.runs(filter);
    const total = await matching.clone().select(COUNT_COLUMNS).getRawOne<RunCounts>();
    const query = matching
      .select(`${GROUP_COLUMNS[by]} AS key, ${COUNT_COLUMNS}, count(DISTINCT run.host)::int AS hosts`)
      .addSelect('max(run.position)::float8 AS position, min(run.started_at) AS first, max(run.started_at) AS last')
      .groupBy(GROUP_COLUMNS[by])
      .orderBy('max(run.position)', 'DESC');
    if (cursor !== undefined) query.having('max(run.position) < :cursor', { cursor });
    const rows = await query.limit(limit + 1).getRawMany<GroupRow>();
    const ids = by === 'context' ? rows.flatMap(({ key }) => key ?? []) : [];
    const contexts = await this.database.manager.findBy(Contexts, { id: Any(ids) });
    const { items, next } = pageOf(
      rows,
      limit,
      ({ position, first, last, ...group }): RunGroup => ({
        ...group,
        context: contexts.find(({ id }) => id === group.key)?.context ?? null,
        firstStartedAt: first.toISOString(),
        lastStartedAt: last.toISOString(),
      }),
    );
    return { total: total ?? NO_RUNS, groups: items, next };
  }

  async timeline({ host, kind, limit, cursor }: CallInput<typeof QUERIES.timeline>): Promise<TimelinePage> {
    const { manager } = this.database;
    if (!(await manager.existsBy(Hosts, { name: host }))) throw unknownHost(host);
    const rows = await manager.find(Timeline, {
      where: { host, ...(kind && { kind }), ...(cursor !== undefined && { position: LessThan(cursor) }) },
      order: { position: 'DESC' },
      take: limit + 1,
    });
    const { items, next } = pageOf(rows, limit, ({ context, ...entry }) => entry);
    return { entries: items, next };
  }

  private async newestRuns({ limit, cursor, ...filter }: RunsQuery): Promise<SelectQueryBuilder<RunRow>> {
    const query = await this.search.runs(filter);
    if (cursor !== undefined) query.andWhere('run.position < :cursor', { cursor });
    return query.orderBy('run.position', 'DESC').limit(limit + 1);
  }
}
