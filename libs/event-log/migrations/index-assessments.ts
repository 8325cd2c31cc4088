import type { MigrationInterface, QueryRunner } from 'typeorm';

const indexLessonsOf = (type: string): string => `
  DROP INDEX events_lessons, events_revisions;
  CREATE INDEX events_lessons ON events (position) WHERE event->>'type' IN ('${type}', 'SessionEnded');
  CREATE INDEX events_revisions ON events (stream_id, position) WHERE event->>'type' = '${type}';
`;

/** The fleet's lessons come from `SearchAssessed` events. Those of the earlier search teach nothing. */
export class IndexAssessments1797897600000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(indexLessonsOf('SearchAssessed'));
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query(indexLessonsOf('BeliefsRevised'));
  }
}
