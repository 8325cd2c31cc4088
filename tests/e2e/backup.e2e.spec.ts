import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openDatabase } from '#libs/database';
import { lockDirectory, startPostgres } from '#libs/embedded';
import { EventLog } from '#libs/event-log';
import { backUp, restore } from '../../cli/backup/backup.ts';
import { cli, cliJson, tempDirectory } from '../support/cli.ts';
import { quietLog } from '../support/rack.ts';

const folder = mkdtempSync(join(tmpdir(), 'corefleet-test-'));
const [data, file] = [join(folder, 'data'), join(folder, 'fleet.gz')];
const COMMIT_SIZE = 7;
const undo = [];
let source;
let backedUp;

async function open(url) {
  const database = await openDatabase(url, { log: quietLog, signal: AbortSignal.timeout(60_000) });
  undo.push(() => database.destroy());
  return { url, database, log: await EventLog.open(database) };
}

async function emptyStore(name) {
  await source.database.query(`CREATE DATABASE ${name}`);
  return open(Object.assign(new URL(source.url), { pathname: name }).href);
}

function commit(log, n) {
  const events = Array(COMMIT_SIZE).fill({ type: 'SlotTaken', sessionId: `"é\u2028\n\\${n}` });
  const appends = [{ kind: 'campaign', streamId: `c${n}`, expectedVersion: 0, events }];
  return log.append({ appends, actor: 'test', messageId: `m${n}` });
}

const rows = ({ database }, last) =>
  database.query('SELECT to_jsonb(events)::text FROM events WHERE position <= $1 ORDER BY position', [last]);

const eventLines = (path) =>
  String(gunzipSync(readFileSync(path)))
    .split('\n')
    .slice(1, -2);

beforeAll(async () => {
  // As a running `up` holds its folder.
  undo.push((await lockDirectory(data)).release);
  const postgres = await startPostgres({ directory: join(data, 'postgres') });
  undo.push(() => postgres.stop());
  source = await open(postgres.url);
  let commits = 0;
  while (commits < 80) await commit(source.log, commits++);
  const backup = cliJson(['backup', file, '--data', data]).then((result) => (backedUp = result));
  for (; !backedUp && commits < 400; await Promise.race([backup, source.database.query('SELECT pg_sleep(0.05)')])) {
    await commit(source.log, commits++);
  }
  await backup;
});

afterAll(async () => {
  for (const step of undo.reverse()) await step();
  rmSync(folder, { recursive: true, force: true });
});

describe('a backup', () => {
  it('ends with a whole commit while the log grows, and is private', () => {
    expect(backedUp.json.events).toBeGreaterThanOrEqual(80 * COMMIT_SIZE);
    expect([backedUp.code, backedUp.json.events % COMMIT_SIZE, statSync(file).mode & 0o777]).toEqual([0, 0, 0o600]);
  });

  it('overwrites nothing, and is not made of a folder with no data', async () => {
    const empty = tempDirectory();
    await expect(backUp(file, { data })).rejects.toThrow('exists');
    await expect(backUp(join(empty, 'new.gz'), { data: empty })).rejects.toThrow('holds no database');
    await expect(backUp(join(empty, 'no/new.gz'), { postgres: source.url })).rejects.toThrow('No backup was written');
    expect(readdirSync(empty)).toEqual([]);
  });
});

describe('a restore', () => {
  it('gives the same rows, and a log that goes on and takes no message twice', async () => {
    const target = await emptyStore('whole');
    const { events } = await restore(file, { postgres: target.url });
    expect(await rows(target, 2 ** 31)).toEqual(await rows(source, events));
    await expect(commit(target.log, 0)).rejects.toThrow('m0 is recorded');
    expect(await commit(target.log, 'next')).toBe(events + COMMIT_SIZE);
    await expect(restore(file, { postgres: target.url })).rejects.toMatchObject({ code: 'store_not_empty' });
  });

  it('fills a new data folder, of which a backup can be made with no controller', async () => {
    const directory = tempDirectory();
    const { code, stdout } = await cli(['restore', file, '--data', join(directory, 'data')]);
    expect([code, stdout]).toEqual([0, expect.stringContaining(`Restored ${backedUp.json.events} events`)]);
    await backUp(join(directory, 'again.gz'), { data: join(directory, 'data') });
    expect(eventLines(join(directory, 'again.gz'))).toEqual(eventLines(file));
  });

  it('is refused under a running controller, and makes no folder for a file that is missing', async () => {
    await expect(restore(file, { data })).rejects.toMatchObject({ code: 'data_in_use' });
    await expect(restore(join(folder, 'missing'), { data: join(folder, 'new') })).rejects.toThrow('There is no file');
    expect(existsSync(join(folder, 'new'))).toBe(false);
  });

  it('leaves the store empty whatever is wrong with the file', async () => {
    const target = await emptyStore('refusing');
    const bytes = readFileSync(file);
    const text = String(gunzipSync(bytes));
    const lines = text.split('\n');
    const cases = [
      [bytes.subarray(0, -20), 'unexpected end'],
      [text, 'Cannot read'],
      ['', 'Cannot read'],
      [gzipSync('a,b\n'), 'no backup'],
      [gzipSync(text.replace('"version":1', '"version":2')), 'newer corefleet'],
      [gzipSync(text.replace('"format": 1', '"format": 2')), 'newer corefleet'],
      [gzipSync(text.replace('"actor": "test"', '"actor": "else"')), 'checksum'],
      [gzipSync(lines.toSpliced(530, 1).join('\n')), 'event 530 is missing'],
      [gzipSync(lines.with(530, '{"kind').join('\n')), 'event 530 cannot be read'],
      [gzipSync(lines.slice(0, -2).join('\n')), 'ends too soon'],
      [Buffer.concat([bytes, bytes]), 'more follows'],
    ];
    for (const [content, message] of cases) {
      writeFileSync(join(folder, 'bad'), content);
      await expect(restore(join(folder, 'bad'), { postgres: target.url })).rejects.toThrow(message);
      expect([await target.log.head(), await rows(target, 2 ** 31)]).toEqual([0, []]);
    }
  });
});
