import type { DataSource } from 'typeorm';
import {
  type Backlog,
  EVENT_FORMAT,
  type EventOf,
  type LoggedEvent,
  type Order,
  STREAM_EVENTS,
  type StreamKind,
} from '#libs/contracts';
import { migrate, type Schema, sqlStateOf } from '#libs/database';
import { CreateEventLog1797724800000 } from './migrations/create-event-log.ts';
import { type EventRow, eventOfRow, toJsonb } from './rows.ts';

/** Someone else appended to one of the streams first. Load and decide again. */
export class VersionConflictError extends Error {}

/** The message behind this commit is in the log already. */
export class DuplicateMessageError extends Error {}

export interface Append<Kind extends StreamKind = StreamKind> {
  readonly kind: Kind;
  readonly streamId: string;
  /** The stream's version when the decision was made; 0 for a new stream. */
  readonly expectedVersion: number;
  readonly events: readonly EventOf<Kind>[];
}

export interface HostOrder {
  readonly host: string;
  readonly order: Order;
}

export interface Commit {
  readonly appends: readonly Append[];
  readonly actor: string;
  readonly messageId?: string;
  /** They leave through the outbox, so none goes out before its events are safe. */
  readonly orders?: readonly HostOrder[];
}

export interface OutboxEntry {
  readonly event: LoggedEvent;
  readonly orders: readonly HostOrder[];
}

const SCHEMA: Schema = { migrationsTable: 'event_log_migrations', migrations: [CreateEventLog1797724800000] };

/** Well past the time after which a publish is given up. */
const LONGEST_TURN_MS = 15_000;

export class EventLog {
  private constructor(private readonly database: DataSource) {}

  static async open(database: DataSource): Promise<EventLog> {
    await migrate(database, SCHEMA);
    return new EventLog(database);
  }

  /** Appends to all the streams or to none, and returns the last position. */
  async append({ appends, actor, messageId, orders = [] }: Commit): Promise<number> {
    const batch = appends.flatMap(({ kind, streamId, expectedVersion, events }) =>
      // Checked now, because one event that cannot be read back would stop every replay.
      events.map((event, index) => ({
        kind,
        streamId,
        version: expectedVersion + index + 1,
        event: STREAM_EVENTS[kind].parse(event),
      })),
    );
    if (batch.length === 0) throw new RangeError('A commit needs an event.');
    try {
      const [row]: [{ head: string }] = await this.database.query('SELECT append_events($1, $2, $3, $4, $5) AS head', [
        toJsonb(batch),
        EVENT_FORMAT,
        actor,
        messageId ?? null,
        toJsonb(orders),
      ]);
      return Number(row.head);
    } catch (error) {
      if (sqlStateOf(error) === 'CF001') throw new VersionConflictError('A stream has moved on.', { cause: error });
      if (sqlStateOf(error) === 'CF002') throw new DuplicateMessageError(`${messageId} is recorded.`, { cause: error });
      throw error;
    }
  }

  async readStream<Kind extends StreamKind>(
    kind: Kind,
    streamId: string,
    afterVersion = 0,
  ): Promise<LoggedEvent<Kind>[]> {
    const rows: EventRow[] = await this.database.query(
      'SELECT * FROM events WHERE kind = $1 AND stream_id = $2 AND version > $3 ORDER BY version',
      [kind, streamId, afterVersion],
    );
    return rows.map(eventOfRow) as LoggedEvent<Kind>[];
  }

  /** Positions have no gaps and appear in order, so a reader that keeps the last one misses nothing. */
  async readAll(afterPosition: number, limit: number): Promise<LoggedEvent[]> {
    const rows: EventRow[] = await this.database.query(
      'SELECT * FROM events WHERE position > $1 ORDER BY position LIMIT $2',
      [afterPosition, limit],
    );
    return rows.map(eventOfRow);
  }

  /** As `readAll`, but only sessions' endings and their latest revisions: all that the fleet's lessons rest on. */
  async readLessons(afterPosition: number, limit: number): Promise<LoggedEvent<'session'>[]> {
    const rows: EventRow[] = await this.database.query(
      `SELECT * FROM events AS this
       WHERE position > $1 AND event->>'type' IN ('BeliefsRevised', 'SessionEnded') AND NOT EXISTS (
         SELECT FROM events
         WHERE stream_id = this.stream_id AND position > this.position AND event->>'type' = 'BeliefsRevised'
       ) ORDER BY position LIMIT $2`,
      [afterPosition, limit],
    );
    return rows.map(eventOfRow) as LoggedEvent<'session'>[];
  }

  /** Each stream that has events between the two positions, with its version at the later one. */
  changedStreams(
    afterPosition: number,
    untilPosition: number,
  ): Promise<{ kind: StreamKind; id: string; version: number }[]> {
    return this.database.query(
      `SELECT kind, stream_id AS id, max(version) AS version FROM events
       WHERE position > $1 AND position <= $2 GROUP BY kind, stream_id`,
      [afterPosition, untilPosition],
    );
  }

  async head(): Promise<number> {
    const [row]: [{ position: string }] = await this.database.query('SELECT position FROM event_log_head');
    return Number(row.position);
  }

  async outboxBacklog(): Promise<Backlog> {
    const [backlog]: [Backlog] = await this.database.query(
      `SELECT count, coalesce(extract(epoch FROM clock_timestamp() - recorded_at), 0)::float8 AS "oldestSeconds"
       FROM (SELECT count(*)::int, min(position) AS position FROM outbox) AS waiting LEFT JOIN events USING (position)`,
    );
    return backlog;
  }

  async streamIds(kind: StreamKind): Promise<string[]> {
    const rows: { stream_id: string }[] = await this.database.query(
      'SELECT stream_id FROM events WHERE kind = $1 AND version = 1',
      [kind],
    );
    return rows.map((row) => row.stream_id);
  }

  /**
   * Hands the oldest unpublished entries to `publish`, in log order, and removes them only if it resolves.
   * Callers in other processes wait their turn, which keeps each host's orders in sequence.
   * Postgres ends a turn that lasts too long: a caller whose machine has died closes no connection.
   */
  drainOutbox(
    limit: number,
    publish: (entries: OutboxEntry[]) => Promise<void>,
    longestTurnMs = LONGEST_TURN_MS,
  ): Promise<number> {
    return this.database.transaction(async (turn) => {
      // Losing this commit in a crash only publishes the entries again.
      await turn.query(
        `SELECT pg_advisory_xact_lock(hashtext('corefleet outbox')), set_config('synchronous_commit', 'off', true),
                set_config('idle_in_transaction_session_timeout', $1, true)`,
        [String(longestTurnMs)],
      );
      const rows: (EventRow & { orders: HostOrder[] | null })[] = await turn.query(
        `WITH taken AS (
           DELETE FROM outbox WHERE position = ANY (ARRAY(SELECT position FROM outbox ORDER BY position LIMIT $1))
           RETURNING *
         ) SELECT events.*, taken.orders FROM taken JOIN events USING (position) ORDER BY position`,
        [limit],
      );
      await publish(rows.map((row) => ({ event: eventOfRow(row), orders: row.orders ?? [] })));
      return rows.length;
    });
  }
}
