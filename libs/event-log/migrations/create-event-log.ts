import type { MigrationInterface, QueryRunner } from 'typeorm';

export class CreateEventLog1797724800000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE events (
        position    bigint PRIMARY KEY,
        kind        text NOT NULL,
        stream_id   text NOT NULL,
        version     integer NOT NULL,
        format      smallint NOT NULL,
        event       jsonb NOT NULL,
        actor       text NOT NULL,
        message_id  text,
        recorded_at timestamptz NOT NULL DEFAULT clock_timestamp(),
        UNIQUE (kind, stream_id, version)
      );
      CREATE UNIQUE INDEX events_message_id ON events (message_id) WHERE message_id IS NOT NULL;
      CREATE INDEX events_first_of_stream ON events (kind) WHERE version = 1;
      CREATE INDEX events_lessons ON events (position) WHERE event->>'type' IN ('BeliefsRevised', 'SessionEnded');
      CREATE INDEX events_revisions ON events (stream_id, position) WHERE event->>'type' = 'BeliefsRevised';

      CREATE TABLE outbox (position bigint PRIMARY KEY, orders jsonb);

      -- A sequence would hand out numbers in another order than they commit in, and a reader would skip events.
      -- This one row is locked from taking a position until the commit.
      CREATE TABLE event_log_head (position bigint NOT NULL, only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row));
      INSERT INTO event_log_head VALUES (0);

      CREATE FUNCTION append_events(batch jsonb, event_format smallint, who text, message text, new_orders jsonb)
      RETURNS bigint LANGUAGE plpgsql AS $$
      DECLARE
        size integer := jsonb_array_length(batch);
        head bigint;
      BEGIN
        UPDATE event_log_head SET position = position + size RETURNING position INTO head;
        IF EXISTS (SELECT FROM events WHERE message_id = message) THEN
          RAISE EXCEPTION 'message already recorded' USING ERRCODE = 'CF002';
        END IF;
        IF EXISTS (
          SELECT FROM (
            SELECT kind, "streamId", min(version) - 1 AS expected
            FROM jsonb_to_recordset(batch) AS item (kind text, "streamId" text, version integer)
            GROUP BY kind, "streamId"
          ) AS stream
          WHERE expected <> coalesce(
            (SELECT max(version) FROM events WHERE kind = stream.kind AND stream_id = stream."streamId"), 0)
        ) THEN
          RAISE EXCEPTION 'unexpected stream version' USING ERRCODE = 'CF001';
        END IF;
        INSERT INTO events (position, kind, stream_id, version, format, event, actor, message_id)
        SELECT head - size + n, item->>'kind', item->>'streamId', (item->>'version')::integer, event_format,
               item->'event', who, CASE WHEN n = 1 THEN message END
        FROM jsonb_array_elements(batch) WITH ORDINALITY AS items (item, n);
        INSERT INTO outbox SELECT n, CASE WHEN n = head THEN new_orders END FROM generate_series(head - size + 1, head) n;
        RETURN head;
      END $$;
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP FUNCTION append_events; DROP TABLE event_log_head, outbox, events;');
  }
}
