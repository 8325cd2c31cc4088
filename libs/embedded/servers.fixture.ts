import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { build } from 'esbuild';
import { connect } from 'nats';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { repoRoot } from '../../tests/support/requirements.ts';

export const PATIENTLY = { timeout: 60_000, interval: 10 };

/** A folder that only its owner may enter, removed after the test. */
export async function scratch() {
  const path = await mkdtemp(join(tmpdir(), 'corefleet-test-'));
  onTestFinished(() => rm(path, { recursive: true, force: true, maxRetries: 10 }));
  return path;
}

export async function stoppedAfterTest(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

export async function isAlive(pid) {
  const stat = await readFile(`/proc/${pid}/stat`, 'utf8').catch(() => null);
  return stat !== null && !/\) [ZX] /.test(stat);
}

export async function childrenOf(pid) {
  const pids = (await readdir('/proc')).map(Number).filter(Number.isInteger);
  const statuses = await Promise.all(pids.map((other) => readFile(`/proc/${other}/status`, 'utf8').catch(() => '')));
  return pids.filter((_, index) => statuses[index].includes(`\nPPid:\t${pid}\n`));
}

export function killAll(pids) {
  for (const pid of pids) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch (error) {
      // A worker may have followed its parent already.
      if (error.code !== 'ESRCH') throw error;
    }
  }
}

export async function query(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

export async function withNats(url, work) {
  const { host, username, password } = new URL(url);
  const connection = await connect({ servers: host, user: username, pass: password, reconnect: false });
  return work(connection, { timeout: PATIENTLY.timeout }).finally(() => connection.close());
}

/** Runs controller.fixture.ts in a process of its own. */
export async function spawnController(kind, directory, env = process.env) {
  const folder = await scratch();
  const outfile = join(folder, 'controller.mjs');
  await symlink(join(repoRoot, 'node_modules'), join(folder, 'node_modules'));
  const entryPoints = [join(repoRoot, 'libs/embedded/controller.fixture.ts')];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', conditions: ['source'] });
  const child = spawn(process.execPath, [outfile, kind, directory], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  const server = once(createInterface(child.stdout), 'line').then(([line]) => JSON.parse(line));
  return { child, exited, server };
}
