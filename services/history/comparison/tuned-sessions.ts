import type { EntityManager } from 'typeorm';
import type { TunedSession } from './pairing.ts';

/** Of a row of `history.runs`. */
export const IS_TUNED = "kind = 'session' AND status = 'completed' AND NOT archived AND view->>'revalidates' IS NULL";

/** Newest first. A session that a later one repeated can never be paired, and is left out. Null means any. */
export function tunedSessions(
  from: EntityManager,
  hosts: readonly string[] | null,
  versions: readonly string[] | null,
): Promise<TunedSession[]> {
  return from.query(
    `SELECT id, host, context, options, cores, failures, warm, earlier AS "byEarlierSearch" FROM (
       SELECT DISTINCT ON (host, context_id, warm, earlier, view->'options')
         id, position, host, view->'context' AS context, view->'options' AS options, cores, failures, warm,
         view->'byEarlierSearch' AS earlier
       FROM history.runs
       WHERE ${IS_TUNED} AND ($1::text[] IS NULL OR host = ANY($1)) AND ($2::text[] IS NULL OR bios = ANY($2))
       ORDER BY host, context_id, warm, earlier, view->'options', position DESC
     ) AS latest ORDER BY position DESC`,
    [hosts, versions],
  );
}
