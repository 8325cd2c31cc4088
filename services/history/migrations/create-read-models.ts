import type { MigrationInterface, QueryRunner } from 'typeorm';

export class CreateReadModels1797724800001 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE history.checkpoint (
        position bigint NOT NULL,
        projection integer NOT NULL,
        rebuilds integer NOT NULL,
        -- The log's head when the latest rebuild began.
        whole_at bigint NOT NULL,
        only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
      );
      INSERT INTO history.checkpoint VALUES (0, 0, 0, 0);

      CREATE TABLE history.hosts (name text PRIMARY KEY, labels jsonb NOT NULL, record jsonb NOT NULL);

      CREATE TABLE history.counts (host text, name text, value bigint NOT NULL, PRIMARY KEY (host, name));

      CREATE TABLE history.bios_changes (host text PRIMARY KEY, change jsonb);

      CREATE TABLE history.contexts (id text PRIMARY KEY, context jsonb NOT NULL);

      CREATE TABLE history.runs (
        id             text PRIMARY KEY,
        position       bigint NOT NULL UNIQUE,
        host           text NOT NULL,
        kind           text NOT NULL,
        campaign_id    text,
        status         text NOT NULL,
        outcome        text NOT NULL,
        context_id     text,
        bios           text,
        cpu            text,
        started_at     timestamptz NOT NULL,
        last_event_at  timestamptz NOT NULL,
        ended_at       timestamptz,
        host_seconds   double precision NOT NULL,
        trials         integer NOT NULL,
        failures       integer NOT NULL,
        crashes        integer NOT NULL,
        machine_checks integer NOT NULL,
        archived       boolean NOT NULL,
        host_silent    boolean NOT NULL,
        warm           boolean NOT NULL,
        tally          jsonb NOT NULL,
        cores          jsonb NOT NULL,
        view           jsonb NOT NULL
      );
      CREATE INDEX ON history.runs (host, position);
      CREATE INDEX ON history.runs (bios, position);
      CREATE INDEX ON history.runs (context_id, position);

      CREATE TABLE history.trials (
        position     bigint PRIMARY KEY,
        id           text NOT NULL UNIQUE,
        run_id       text NOT NULL,
        host         text NOT NULL,
        bios         text,
        context_id   text,
        purpose      text NOT NULL,
        trial        jsonb NOT NULL,
        offsets      jsonb,
        outcome      jsonb NOT NULL,
        host_seconds double precision NOT NULL,
        rebooted     boolean NOT NULL,
        finished_at  timestamptz NOT NULL
      );
      CREATE INDEX ON history.trials (run_id, position);
      CREATE INDEX ON history.trials (finished_at);

      CREATE TABLE history.profile_states (host text PRIMARY KEY, state text NOT NULL);
      CREATE TABLE history.policy_states (host text PRIMARY KEY, state text NOT NULL, drifted integer NOT NULL);
      CREATE TABLE history.rollouts (id text PRIMARY KEY, position bigint NOT NULL);

      CREATE TABLE history.timeline (
        position bigint PRIMARY KEY,
        host     text NOT NULL,
        at       timestamptz NOT NULL,
        kind     text NOT NULL,
        text     text NOT NULL,
        actor    text NOT NULL,
        run_id   text,
        changes  jsonb NOT NULL,
        context  jsonb
      );
      CREATE INDEX ON history.timeline (host, position);
      CREATE INDEX ON history.timeline (host, position) WHERE context IS NOT NULL;
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE history.profile_states, history.policy_states, history.rollouts');
    await runner.query('DROP TABLE history.counts, history.bios_changes, history.timeline');
    await runner.query('DROP TABLE history.trials, history.runs, history.contexts, history.hosts, history.checkpoint');
  }
}
