import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { startPostgres } from '#libs/embedded';
import { createLogger } from '#libs/runtime';
import { tempDirectory } from '../../tests/support/cli.ts';
import { isOutage, openDatabase } from './database.ts';

const READY_FOR_QUERY = Buffer.from('Z\0\0\0\x05I');
/** The process id of the server's end follows. */
const BACKEND_KEY = Buffer.from('K\0\0\0\x0c');

/** Ends the second connection on the server once it is ready, and gives its client both facts in one read. */
async function endingSecondConnection(url: string) {
  let count = 0;
  const proxy = createServer((client) => {
    const server = connect({ host: '127.0.0.1', port: Number(new URL(url).port) });
    for (const socket of [client, server]) socket.on('error', () => {});
    client.pipe(server);
    if (++count !== 2) return void server.pipe(client);
    let [greeting, held] = [Buffer.alloc(0), null];
    server.on('close', () => client.end(held));
    server.on('data', (chunk) => {
      greeting = Buffer.concat([greeting, chunk]);
      if (held) held = Buffer.concat([held, chunk]);
      else if (!greeting.includes(READY_FOR_QUERY)) client.write(chunk);
      else {
        held = chunk;
        const keyAt = greeting.lastIndexOf(BACKEND_KEY);
        assert(keyAt >= 0, 'Postgres named no process.');
        process.kill(greeting.readInt32BE(keyAt + BACKEND_KEY.length), 'SIGTERM');
      }
    });
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  return Object.assign(new URL(url), { port: proxy.address().port }).href;
}

it('takes a connection that ends as soon as it is made for an outage, and lives on', async () => {
  const postgres = await startPostgres({ directory: tempDirectory() });
  onTestFinished(() => postgres.stop());
  const options = { log: createLogger({ level: 'silent' }), signal: AbortSignal.timeout(100_000) };
  const database = await openDatabase(await endingSecondConnection(postgres.url), options);
  onTestFinished(() => database.destroy());
  // With its only connection taken, the pool makes another for each query.
  await database.createQueryRunner().connect();
  await expect(database.query('SELECT 1')).rejects.toSatisfy(isOutage);
  expect(await database.query('SELECT 1 AS one')).toEqual([{ one: 1 }]);
});
