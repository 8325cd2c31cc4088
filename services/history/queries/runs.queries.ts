import { Injectable } from '@nestjs/common';
import { Any, DataSource, LessThan, MoreThan } from 'typeorm';
import {
  type CallInput,
  NotFoundError,
  type Profile,
  type QUERIES,
  RefusedError,
  type RunKind,
  type RunPage,
  type SessionView,
  type StressRunView,
  type TrialPage,
} from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { SESSIONS } from '../projection/projection.ts';
import { type RunRow, Runs, Trials } from '../read-models.ts';
import { inOrderOf } from './hosts.queries.ts';

/** `rows` was asked for with one more than `limit`, which tells whether a page follows. */
function paged<Row extends { position: number }>(rows: readonly Row[], limit: number): [Row[], number | null] {
  return [rows.slice(0, limit), rows.length > limit ? (rows[limit - 1]?.position ?? null) : null];
}

const noSuch = (noun: string, id: string): NotFoundError =>
  new NotFoundError(`There is no ${noun} ${id}. See: corefleet history runs`);

@Injectable()
export class RunQueries {
  constructor(
    private readonly database: DataSource,
    private readonly states: StreamStates,
  ) {}

  async latestSessions({ hosts, campaign, status }: CallInput<typeof QUERIES.latestSessions>): Promise<SessionView[]> {
    const rows: { view: SessionView }[] = await this.database.query(
      `SELECT view FROM unnest($1::text[]) AS wanted (host), LATERAL (
         SELECT view FROM history.runs
         WHERE host = wanted.host AND kind = 'session'
           AND ($2::text IS NULL OR campaign_id = $2) AND ($3::text IS NULL OR status = $3)
         ORDER BY position DESC LIMIT 1
       ) AS latest`,
      [hosts, campaign ?? null, status ?? null],
    );
    return inOrderOf(
      hosts,
      rows.map(({ view }) => view),
    );
  }

  async session(id: string): Promise<SessionView> {
    return (await this.view('session', id)) as SessionView;
  }

  async stressRun(id: string): Promise<StressRunView> {
    return (await this.view('stress', id)) as StressRunView;
  }

  async profile(id: string): Promise<Profile> {
    const { host, status, offsets, validated, trials, failures, hostSeconds, options } = await this.session(id);
    const { inventory } = (await this.states.load(SESSIONS, id)).state;
    if (offsets === null || inventory === null) {
      throw new RefusedError('no_profile', `Session ${id} is ${status}. Only a completed session has a profile.`);
    }
    await this.refuseIfDisproved(id, host);
    const { cores, context } = inventory;
    return {
      version: 1,
      host,
      sessionId: id,
      offsets,
      cores,
      context,
      evidence: { validated, trials, failures, hostSeconds, options },
    };
  }

  async runs({ hosts, bios, kind, limit, cursor }: CallInput<typeof QUERIES.runs>): Promise<RunPage> {
    const rows = await this.database.manager.find(Runs, {
      where: {
        ...(hosts && { host: Any(hosts) }),
        ...(bios !== undefined && { bios }),
        ...(kind && { kind }),
        ...(cursor !== undefined && { position: LessThan(cursor) }),
      },
      order: { position: 'DESC' },
      take: limit + 1,
    });
    const [page, next] = paged(rows, limit);
    return { runs: page.map(({ position, campaignId, view, ...summary }) => summary), next };
  }

  async trials({ id, limit, cursor = 0 }: CallInput<typeof QUERIES.trials>): Promise<TrialPage> {
    const { manager } = this.database;
    if (!(await manager.existsBy(Runs, { id }))) throw noSuch('run', id);
    const where = { runId: id, position: MoreThan(cursor) };
    const [page, next] = paged(
      await manager.find(Trials, { where, order: { position: 'ASC' }, take: limit + 1 }),
      limit,
    );
    return { trials: page.map(({ position, ...record }) => record), next };
  }

  private async refuseIfDisproved(id: string, host: string): Promise<void> {
    const [later]: { id: string }[] = await this.database.query(
      "SELECT id FROM history.runs WHERE host = $1 AND view->>'revalidates' = $2 AND (view->>'failures')::int > 0",
      [host, id],
    );
    if (!later) return;
    const message = `This profile failed when session ${later.id} validated it again. Validate or tune ${host} anew.`;
    throw new RefusedError('profile_disproved', message);
  }

  private async view(kind: RunKind, id: string): Promise<RunRow['view']> {
    const row = await this.database.manager.findOne(Runs, { where: { id, kind }, select: { id: true, view: true } });
    if (row === null) throw noSuch(kind === 'session' ? 'session' : 'stress run', id);
    return row.view;
  }
}
