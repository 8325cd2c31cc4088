import type { MigrationInterface, QueryRunner } from 'typeorm';

export class AddFailureChances1797897600001 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE history.trials ADD failure_chance double precision');
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE history.trials DROP failure_chance');
  }
}
