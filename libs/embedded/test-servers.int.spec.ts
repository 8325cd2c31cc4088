import { expect, it } from 'vitest';
import { startTestNats, startTestPostgres } from '../../tests/support/servers.ts';
import { query, stoppedAfterTest, withNats } from './servers.fixture.ts';

it('gives tests an empty Postgres', async () => {
  const { url } = await stoppedAfterTest(startTestPostgres());
  expect(await query(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
});

it('gives tests an empty JetStream', async () => {
  const { url } = await stoppedAfterTest(startTestNats());
  const account = await withNats(url, async (connection, options) =>
    (await connection.jetstreamManager(options)).getAccountInfo(),
  );
  expect(account.streams).toBe(0);
});
