import type { MigrationInterface, QueryRunner } from 'typeorm';

/** `append_events` stays, for an orchestrator of the release before that still runs during an upgrade. */
export class GroupCommits1797811200000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- Judges the commits in turn, each as if it were alone, and says of each what became of it.
      CREATE FUNCTION append_commits(commits jsonb, event_format smallint)
      RETURNS TABLE (outcome text, head bigint) LANGUAGE plpgsql AS $$
      DECLARE
        this record;
        stream record;
        size integer;
      BEGIN
        SELECT position INTO head FROM event_log_head FOR UPDATE;
        FOR this IN SELECT * FROM jsonb_to_recordset(commits)
          AS commit (actor text, "messageId" text, streams jsonb, events jsonb, orders jsonb)
        LOOP
          outcome := 'appended';
          FOR stream IN SELECT * FROM jsonb_to_recordset(this.streams) AS stream (kind text, id text, version integer)
          LOOP
            IF stream.version <> coalesce(
              (SELECT version FROM events WHERE kind = stream.kind AND stream_id = stream.id
               ORDER BY version DESC LIMIT 1), 0)
            THEN outcome := 'conflict'; END IF;
          END LOOP;
          IF EXISTS (SELECT FROM events WHERE message_id = this."messageId") THEN outcome := 'duplicate'; END IF;

          IF outcome = 'appended' THEN
            size := jsonb_array_length(this.events);
            WITH added AS (
              INSERT INTO events (position, kind, stream_id, version, format, event, actor, message_id)
              SELECT head + n, item->>'kind', item->>'streamId', (item->>'version')::integer, event_format,
                     item->'event', this.actor, CASE WHEN n = 1 THEN this."messageId" END
              FROM jsonb_array_elements(this.events) WITH ORDINALITY AS items (item, n)
              RETURNING position
            ) INSERT INTO outbox SELECT position, CASE WHEN position = head + size THEN this.orders END FROM added;
            head := head + size;
          END IF;
          RETURN NEXT;
        END LOOP;
        UPDATE event_log_head SET position = head WHERE position <> head;
      END $$;

      -- Each statement here has a snapshot of its own, so the last sees what the turn before this one left.
      CREATE FUNCTION take_outbox(most integer, longest_turn_ms integer)
      RETURNS TABLE (logged events, orders jsonb) LANGUAGE plpgsql AS $$
      BEGIN
        PERFORM pg_advisory_xact_lock(hashtext('corefleet outbox'));
        PERFORM set_config('idle_in_transaction_session_timeout', longest_turn_ms::text, true);
        -- Losing this commit in a crash only publishes the entries again.
        PERFORM set_config('synchronous_commit', 'off', true);
        RETURN QUERY WITH taken AS (
          DELETE FROM outbox WHERE position = ANY (ARRAY(SELECT position FROM outbox ORDER BY position LIMIT most))
          RETURNING *
        ) SELECT (SELECT events FROM events WHERE position = taken.position), taken.orders FROM taken ORDER BY position;
      END $$;
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP FUNCTION append_commits, take_outbox');
  }
}
