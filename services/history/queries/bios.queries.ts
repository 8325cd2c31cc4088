import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import {
  type BiosComparison,
  type BiosComparisonQuery,
  type BiosSheet,
  type BiosTotals,
  type BiosVersionRecord,
  type BiosVersions,
  InputError,
  RefusedError,
} from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { compareBios } from '../comparison/compare-bios.ts';
import { IS_TUNED, tunedSessions } from '../comparison/tuned-sessions.ts';
import { PROFILES } from '../streams.ts';
import { biosSheetOf } from './bios-sheet.ts';
import { HostQueries } from './hosts.queries.ts';
import { COUNT_COLUMNS } from './run-search.ts';
import { RunQueries } from './runs.queries.ts';

const VERSIONS_LISTED = 1000;
const VERSIONS_SUGGESTED = 10;

@Injectable()
export class BiosQueries {
  constructor(
    private readonly database: DataSource,
    private readonly hostQueries: HostQueries,
    private readonly states: StreamStates,
    private readonly runQueries: RunQueries,
  ) {}

  async versions(): Promise<BiosVersions> {
    const rows: (Omit<BiosVersionRecord, 'firstSeenAt'> & { seen: Date })[] = await this.database.query(
      `SELECT bios, seen, coalesce(hosts, 0) AS hosts, coalesce(tuned, 0) AS "tunedHosts", coalesce(runs, 0) AS runs
       FROM (SELECT context->>'bios' AS bios, min(at) AS seen, min(position) AS position
             FROM history.timeline WHERE context IS NOT NULL GROUP BY 1) AS known
       LEFT JOIN (SELECT record->'context'->>'bios' AS bios, count(*)::int AS hosts
                  FROM history.hosts GROUP BY 1) AS present USING (bios)
       LEFT JOIN (SELECT bios, count(*)::int AS runs, count(DISTINCT host) FILTER (WHERE ${IS_TUNED})::int AS tuned
                  FROM history.runs WHERE NOT archived GROUP BY 1) AS tried USING (bios)
       WHERE bios IS NOT NULL ORDER BY position DESC LIMIT $1`,
      [VERSIONS_LISTED],
    );
    return { versions: rows.reverse().map(({ seen, ...row }) => ({ ...row, firstSeenAt: seen.toISOString() })) };
  }

  async compare({ a, b, hosts: selector }: BiosComparisonQuery): Promise<BiosComparison> {
    if (a === b) throw new InputError(`Both BIOS versions are "${a}". Give two different ones.`);
    await this.requireKnown([a, b]);
    const hosts = selector ? await this.hostQueries.select(selector) : null;
    const sessions = await tunedSessions(this.database.manager, hosts, [a, b]);
    return compareBios(await this.totals(a, b, hosts), await this.totals(b, a, hosts), sessions);
  }

  async sheet(host: string): Promise<BiosSheet> {
    const [session] = await this.runQueries.latestSessions({ hosts: [host], status: 'completed' });
    const [record] = await this.hostQueries.records([host]);
    if (!session || !record) {
      throw new RefusedError('no_profile', `It has no completed session. Run: corefleet tune start --hosts ${host}`);
    }
    const sheet = biosSheetOf(await this.runQueries.profile(session.id), record.context);
    const { profile } = (await this.states.load(PROFILES, host)).state.status;
    if (profile?.sessionId !== session.id || profile.backOffs.length === 0) return sheet;
    const warning = `These offsets have failed in service. Enter those of: corefleet profile status --hosts ${host}`;
    return { ...sheet, warnings: [...sheet.warnings, warning] };
  }

  /** A version that no host has had is most likely a typing mistake, such as 3.1 for 3.10. */
  private async requireKnown(wanted: readonly string[]): Promise<void> {
    const rows: { bios: string }[] = await this.database.query(
      "SELECT DISTINCT context->>'bios' AS bios FROM history.contexts WHERE context->>'bios' IS NOT NULL ORDER BY 1",
    );
    const unknown = wanted.find((version) => !rows.some(({ bios }) => bios === version));
    if (unknown === undefined) return;
    const known = rows.slice(-VERSIONS_SUGGESTED).map(({ bios }) => `"${bios}"`);
    const remedy = known.length > 0 ? `Known versions include ${known.join(', ')}.` : 'No host has reported one yet.';
    throw new InputError(`No host has had BIOS "${unknown}". ${remedy}`);
  }

  private async totals(bios: string, other: string, hosts: readonly string[] | null): Promise<BiosTotals> {
    const sum = (column: string): string => `coalesce(sum(${column}), 0)::int`;
    const counted = 'ended_at IS NOT NULL AND NOT archived';
    const [totals]: [Omit<BiosTotals, 'bios'>] = await this.database.query(
      `SELECT ${COUNT_COLUMNS}, ${sum('trials')} AS trials, ${sum('failures')} AS failures,
              ${sum('crashes')} AS crashes, ${sum('machine_checks')} AS "machineChecks"
       FROM history.runs AS run
       WHERE bios = $1 AND ${counted} AND ($3::text[] IS NULL OR host = ANY($3))
         AND host IN (SELECT host FROM history.runs WHERE bios = $2 AND ${counted})`,
      [bios, other, hosts],
    );
    return { bios, ...totals };
  }
}
