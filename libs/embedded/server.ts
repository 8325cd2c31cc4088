import { randomBytes, randomInt } from 'node:crypto';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { integerBetween, parseInput, RefusedError } from '#libs/contracts';
import { readAccess, saveAccess } from './access.ts';
import { type Child, type Command, startChild } from './child.ts';
import { inDirectory } from './files.ts';
import { lockFile } from './lock.ts';
import { ServerLog } from './server-log.ts';

export interface EmbeddedServerOptions {
  /** Holds the data, the log and the password. It is created if need be. */
  directory: string;
  /** This port or none. Left out or 0: the port of the last start if that is free, else any free one. */
  port?: number;
}

export interface EmbeddedServer {
  /** Includes the password: keep it out of logs and process arguments. */
  url: string;
  pid: number;
  /** Resolves when the server has ended, for whatever reason. It never rejects. */
  exited: Promise<void>;
  /** Shuts the server down cleanly and waits for it. It may be called more than once. */
  stop(): Promise<void>;
}

/** A server's directory while the server is being started. No earlier process is left in it. */
export interface Site {
  directory: string;
  password: string;
  isPasswordNew: boolean;
  log: ServerLog;
  start(command: Command): Promise<Child>;
}

/** What differs between the servers. */
export interface ServerKind {
  title: string;
  readyLine: string;
  stopSignals: NodeJS.Signals[];
  remedy: string;
  url(authority: string): string;
  /** Readies the directory, and gives the way to start the server on a port. */
  prepare(site: Site): Promise<(port: number) => Promise<Child>>;
}

export const USER = 'corefleet';
export const LOOPBACK = '127.0.0.1';

/** Below Linux's ephemeral range, so no outgoing connection takes a server's port while it is down. */
const PORT_RANGE = [20_000, 32_768] as const;
const RANDOM_PORT_TRIES = 10;
const POLL_MS = 20;
/** Long enough for crash recovery on a slow disk. */
const READY_PATIENCE_MS = 300_000;
const LEFTOVERS_PATIENCE_MS = 60_000;

/** Null if the port is taken. The log is asked, not the port, where a stranger might answer and get the password. */
async function whenReady(kind: ServerKind, log: ServerLog, child: Child): Promise<Child | null> {
  const deadline = performance.now() + READY_PATIENCE_MS;
  while (child.isRunning()) {
    if ((await log.sinceMark()).includes(kind.readyLine)) return child;
    if (performance.now() > deadline) {
      throw await log.failure(`${kind.title} was not ready after ${READY_PATIENCE_MS / 1000} s`, kind.remedy);
    }
    await sleep(POLL_MS);
  }
  if (/address (already )?in use/i.test(await log.sinceMark())) return null;
  throw await log.failure(`${kind.title} ended as it started (exit status ${await child.ended})`, kind.remedy);
}

function portsToTry(asked: number, remembered: number | undefined): number[] {
  if (asked !== 0) return [asked];
  const random = Array.from({ length: RANDOM_PORT_TRIES }, () => randomInt(...PORT_RANGE));
  return remembered === undefined ? random : [remembered, ...random];
}

async function listen(kind: ServerKind, site: Site, ports: number[]): Promise<{ child: Child; port: number }> {
  const startOn = await kind.prepare(site);
  for (const port of ports) {
    const child = await whenReady(kind, site.log, await startOn(port));
    if (child) return { child, port };
  }
  throw new RefusedError(
    'port_in_use',
    `${kind.title} cannot listen on ${LOOPBACK}: port ${ports.join(', ')} is in use. Free it, or choose another port.`,
  );
}

async function launch(kind: ServerKind, directory: string, stem: string, askedPort: number): Promise<EmbeddedServer> {
  const saved = await readAccess(`${stem}.json`);
  const password = saved?.password ?? randomBytes(24).toString('hex');
  // Every process of the server inherits this lock, so getting it proves that the last run has wholly ended.
  const refusal = `Processes of an earlier ${kind.title} still use ${directory}. End them, then start again.`;
  const processes = await lockFile(`${stem}.processes.lock`, refusal, LEFTOVERS_PATIENCE_MS);
  let log: ServerLog | undefined;
  let latest: Child | undefined;
  try {
    const output = await ServerLog.open(`${stem}.log`);
    log = output;
    const start = async (command: Command): Promise<Child> => {
      await output.mark();
      const inherit = [...(command.inherit ?? []), processes.descriptor];
      latest = await startChild({ ...command, inherit }, output.file.fd);
      return latest;
    };
    const site = { directory, password, isPasswordNew: saved === null, log, start };
    const { child, port } = await listen(kind, site, portsToTry(askedPort, saved?.port));
    // Saved last: a password on disk is always one that the server has accepted.
    await saveAccess(`${stem}.json`, { port, password });
    return {
      url: kind.url(`${USER}:${password}@${LOOPBACK}:${port}`),
      pid: child.pid,
      exited: child.ended.then(() => {}),
      stop: () => child.stop(kind.stopSignals),
    };
  } catch (error) {
    await latest?.stop(kind.stopSignals);
    throw error;
  } finally {
    await processes.release();
    await log?.file.close();
  }
}

export async function startServer(kind: ServerKind, options: EmbeddedServerOptions): Promise<EmbeddedServer> {
  const port = parseInput(integerBetween(0, 65_535), options.port ?? 0, () => `The ${kind.title} port`);
  const directory = resolve(options.directory);
  const stem = join(directory, kind.title.toLowerCase());
  return inDirectory(directory, async () => {
    const refusal = `Another ${kind.title} is running in ${directory}. Stop the corefleet that started it.`;
    const owner = await lockFile(`${stem}.lock`, refusal);
    try {
      const server = await launch(kind, directory, stem, port);
      const exited = server.exited.then(owner.release);
      return { ...server, exited, stop: () => server.stop().then(() => exited) };
    } catch (error) {
      await owner.release();
      throw error;
    }
  });
}
