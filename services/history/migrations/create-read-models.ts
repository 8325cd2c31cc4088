import type { MigrationInterface, QueryRunner } from 'typeorm';

export class CreateReadModels1797724800001 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE history.checkpoint (
        position bigint NOT NULL,
        projection integer NOT NULL,
        only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
      );
      INSERT INTO history.checkpoint VALUES (0, 0);

      CREATE TABLE history.hosts (name text PRIMARY KEY, labels jsonb NOT NULL, record jsonb NOT NULL);

      CREATE TABLE history.contexts (id text PRIMARY KEY, context jsonb NOT NULL);

      CREATE TABLE history.runs (
        id           text PRIMARY KEY,
        position     bigint NOT NULL UNIQUE,
        host         text NOT NULL,
        kind         text NOT NULL,
        campaign_id  text,
        status       text NOT NULL,
        context_id   text,
        bios         text,
        cpu          text,
        started_at   timestamptz NOT NULL,
        ended_at     timestamptz,
        host_seconds double precision NOT NULL,
        view         jsonb NOT NULL
      );
      CREATE INDEX ON history.runs (host, position);
      CREATE INDEX ON history.runs (bios, position);

      CREATE TABLE history.trials (
        position     bigint PRIMARY KEY,
        id           text NOT NULL UNIQUE,
        run_id       text NOT NULL,
        host         text NOT NULL,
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
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE history.trials, history.runs, history.contexts, history.hosts, history.checkpoint');
  }
}
