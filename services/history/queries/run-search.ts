import { Injectable } from '@nestjs/common';
import { DataSource, type SelectQueryBuilder } from 'typeorm';
import { type RunCounts, type RunFilter, RunOutcome } from '#libs/contracts';
import { type RunRow, Runs } from '../read-models.ts';
import { HostQueries } from './hosts.queries.ts';

/** On the runs, named `run`. */
const CONDITIONS = {
  bios: 'run.bios = :bios',
  // Whole words, so that 9950X does not find a 9950X3D.
  cpu: "strpos(' ' || lower(run.cpu) || ' ', ' ' || lower(:cpu) || ' ') > 0",
  kind: 'run.kind = :kind',
  status: 'run.status = :status',
  outcome: 'run.outcome = :outcome',
  context: 'run.context_id = :context',
  run: 'run.id = :run',
} satisfies Partial<Record<keyof RunFilter, string>>;

/** The columns of `RunCounts`, over a group of runs. */
export const COUNT_COLUMNS = `count(*)::int AS runs, json_build_object(${RunOutcome.options
  .map((outcome) => `'${outcome}', count(*) FILTER (WHERE run.outcome = '${outcome}')`)
  .join(', ')}) AS outcomes`;

export const NO_RUNS: RunCounts = {
  runs: 0,
  outcomes: { open: 0, completed: 0, failed: 0, crashed: 0, stopped: 0, 'host-lost': 0 },
};

/** The one reading of a `RunFilter`, for every list, count and export. */
@Injectable()
export class RunSearch {
  constructor(
    private readonly database: DataSource,
    private readonly hostQueries: HostQueries,
  ) {}

  runs(filter: RunFilter): Promise<SelectQueryBuilder<RunRow>> {
    return this.narrow(this.database.createQueryBuilder(Runs, 'run'), filter, 'run.started_at');
  }

  async narrow<Row extends object>(
    query: SelectQueryBuilder<Row>,
    filter: RunFilter,
    timeColumn: string,
  ): Promise<SelectQueryBuilder<Row>> {
    const { hosts, archived } = filter;
    const conditions = { ...CONDITIONS, since: `${timeColumn} >= :since`, until: `${timeColumn} < :until` };
    for (const [name, condition] of Object.entries(conditions)) {
      const value = filter[name as keyof typeof conditions];
      if (value !== undefined) query.andWhere(condition, { [name]: value });
    }
    if (archived !== 'include') query.andWhere(archived === 'only' ? 'run.archived' : 'NOT run.archived');
    if (hosts && !hosts.includes('all')) {
      query.andWhere('run.host = ANY(:hosts)', { hosts: await this.hostQueries.select(hosts) });
    }
    return query;
  }
}
