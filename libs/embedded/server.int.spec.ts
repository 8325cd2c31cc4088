import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startNats, startPostgres } from './index.ts';
import {
  childrenOf,
  isAlive,
  killAll,
  PATIENTLY,
  query,
  scratch,
  spawnController,
  stoppedAfterTest,
  withNats,
} from './servers.fixture.ts';

const postgres = {
  kind: 'postgres',
  start: (options) => stoppedAfterTest(startPostgres(options)),
  write: (url) => query(url, "CREATE TABLE notes AS SELECT 'kept' AS note"),
  read: async (url) => (await query(url, 'SELECT note FROM notes'))[0].note,
};

const nats = {
  kind: 'nats',
  start: (options) => stoppedAfterTest(startNats(options)),
  write: (url) =>
    withNats(url, async (connection, options) => {
      await (await connection.jetstreamManager(options)).streams.add({ name: 'notes', subjects: ['note'] });
      await connection.jetstream(options).publish('note', 'kept');
    }),
  read: (url) =>
    withNats(url, async (connection, options) => {
      return (await (await connection.jetstreamManager(options)).streams.getMessage('notes', { seq: 1 })).string();
    }),
};

async function occupy(port, host = '127.0.0.1') {
  const stranger = createServer().listen(port, host);
  onTestFinished(() => void stranger.close());
  await once(stranger, 'listening');
}

describe.each([postgres, nats])('embedded $kind', ({ kind, start, write, read }) => {
  it('is private: loopback only, behind a password that other users cannot see', async () => {
    const directory = join(await scratch(), `a "name" with $igns, it's é`);
    const server = await start({ directory });
    const { password, port } = new URL(server.url);

    await expect(write(server.url.replace(password, 'wrong'))).rejects.toThrow(/authentication failed|Authorization/);
    // A server on every address would hold this one too.
    await occupy(Number(port), '127.0.0.2');
    expect(await readFile(`/proc/${server.pid}/cmdline`, 'utf8')).not.toContain(password);
    expect(await readFile(join(directory, `${kind}.log`), 'utf8')).not.toContain(password);
    for (const entry of await readdir(directory, { withFileTypes: true })) {
      if (entry.isFile()) expect((await stat(join(directory, entry.name))).mode & 0o777).toBe(0o600);
    }
    const processGroup = (await readFile(`/proc/${server.pid}/stat`, 'utf8')).split(' ')[4];
    expect(Number(processGroup)).toBe(server.pid);
  });

  it('keeps its URL and its data through kill -9 of us, of it, and of both', async () => {
    const directory = await scratch();
    let url = '';
    for (const victims of ['us', 'it', 'both']) {
      const controller = await spawnController(kind, directory);
      const server = await controller.server;
      if (url === '') await write(server.url);
      url ||= server.url;
      const workers = victims === 'both' ? await childrenOf(server.pid) : [];
      if (victims !== 'us') killAll([server.pid, ...workers]);
      if (victims !== 'it') controller.child.kill('SIGKILL');

      const next = await start({ directory });
      expect([next.url, await read(next.url)]).toEqual([url, 'kept']);
      await expect.poll(() => isAlive(server.pid), PATIENTLY).toBe(false);
      await next.stop();
      await controller.exited;
    }
  });

  it('dies with us where setpriv cannot see to that', async () => {
    const [directory, tools] = [await scratch(), await scratch()];
    await writeFile(join(tools, 'setpriv'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
    const controller = await spawnController(kind, directory, { ...process.env, PATH: `${tools}:${process.env.PATH}` });
    const { pid } = await controller.server;
    expect(await isAlive(pid)).toBe(true);
    controller.child.kill('SIGKILL');
    await expect.poll(() => isAlive(pid), PATIENTLY).toBe(false);
  });

  it('refuses a second start, and leaves a port that was taken unless it was asked for', async () => {
    const directory = await scratch();
    const first = await start({ directory });
    await expect(start({ directory })).rejects.toMatchObject({ code: 'data_in_use' });
    await write(first.url);
    await first.stop();
    const port = Number(new URL(first.url).port);
    await occupy(port);

    await expect(start({ directory, port })).rejects.toMatchObject({ code: 'port_in_use' });
    const moved = await start({ directory });
    expect(Number(new URL(moved.url).port)).not.toBe(port);
    expect(await read(moved.url)).toBe('kept');
  });

  it('names a damaged password file, and keeps the data when that is deleted', async () => {
    const directory = await scratch();
    const first = await start({ directory });
    await write(first.url);
    await first.stop();
    const file = join(directory, `${kind}.json`);
    await writeFile(file, '{"version": 2}');
    await expect(start({ directory })).rejects.toThrow(`${file} is damaged`);

    await rm(file);
    const next = await start({ directory });
    expect(new URL(next.url).password).not.toBe(new URL(first.url).password);
    expect(await read(next.url)).toBe('kept');
  });

  it('rejects a port out of range before it touches the disk', async () => {
    const directory = join(await scratch(), 'data');
    await expect(start({ directory, port: 70_000 })).rejects.toThrow('port must be a whole number from 0 to 65535');
    expect(existsSync(directory)).toBe(false);
  });
});

describe('embedded postgres', () => {
  it('starts after kill -9 in the middle of initdb, durable and in UTF-8', async () => {
    const directory = await scratch();
    const controller = await spawnController('postgres', directory);
    const hasBegun = () =>
      ['postgres-data.new/PG_VERSION', 'postgres-data'].some((path) => existsSync(join(directory, path)));
    await expect.poll(hasBegun, PATIENTLY).toBe(true);
    controller.child.kill('SIGKILL');

    const { url } = await postgres.start({ directory });
    const names = ['fsync', 'synchronous_commit', 'server_encoding'].map(
      (name) => `current_setting('${name}') ${name}`,
    );
    expect(await query(url, `SELECT ${names}`)).toEqual([
      { fsync: 'on', synchronous_commit: 'on', server_encoding: 'UTF8' },
    ]);
    expect((await stat(directory)).mode & 0o777).toBe(0o700);
  });

  it('is not kept from starting by a stranger that got its old process id', async () => {
    const directory = await scratch();
    await (await postgres.start({ directory })).stop();
    const stranger = await postgres.start({ directory: await scratch() });
    await writeFile(join(directory, 'postgres-data/postmaster.pid'), `${stranger.pid}\n`);
    expect(await query((await postgres.start({ directory })).url, 'SELECT 1 AS one')).toEqual([{ one: 1 }]);
  });

  it('starts on a plain copy of its directory', async () => {
    const [directory, copy] = [await scratch(), join(await scratch(), 'copy')];
    const original = await postgres.start({ directory });
    await postgres.write(original.url);
    await original.stop();
    execFileSync('cp', ['-r', directory, copy]);
    expect(await postgres.read((await postgres.start({ directory: copy })).url)).toBe('kept');
  });

  it('quotes its log when it cannot start', async () => {
    const directory = await scratch();
    await (await postgres.start({ directory })).stop();
    await writeFile(join(directory, 'postgres-data/postgresql.conf'), 'no_such_setting = 1\n');
    await expect(postgres.start({ directory })).rejects.toThrow(/postgres\.log ends with:.*no_such_setting.*Correct/s);
  });
});
