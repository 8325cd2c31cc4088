import { join } from 'node:path';
import { readAccess } from '../access.ts';
import {
  type EmbeddedServer,
  type EmbeddedServerOptions,
  LOOPBACK,
  type ServerKind,
  startServer,
  USER,
} from '../server.ts';
import { Cluster, DATABASE } from './cluster.ts';
import { findPostgresPrograms } from './programs.ts';

/** These win over postgresql.conf, where the rest may be tuned. */
const FIXED_SETTINGS = [
  `listen_addresses=${LOOPBACK}`,
  'unix_socket_directories=',
  'fsync=on',
  'logging_collector=off',
  'log_destination=stderr',
].flatMap((setting) => ['-c', setting]);

const POSTGRES: ServerKind = {
  title: 'Postgres',
  readyLine: 'database system is ready to accept connections',
  // A fast shutdown, then an immediate one. SIGTERM would wait for every client to leave.
  stopSignals: ['SIGINT', 'SIGQUIT'],
  remedy: 'Correct what the log names and start again, or use `corefleet serve` with a Postgres of your own.',
  url: (authority) => `postgres://${authority}/${DATABASE}`,
  async prepare(site) {
    const cluster = await Cluster.open(site, await findPostgresPrograms());
    return (port) => cluster.serve(['-p', String(port), ...FIXED_SETTINGS]);
  },
};

/** Starts a real Postgres on loopback, creating its database the first time and recovering it after a crash. */
export function startPostgres(options: EmbeddedServerOptions): Promise<EmbeddedServer> {
  return startServer(POSTGRES, options);
}

/** Where the server of that directory listened at its last start. Null if none has ever run there. */
export async function lastPostgresUrl(directory: string): Promise<string | null> {
  const access = await readAccess(join(directory, 'postgres.json'));
  return access && POSTGRES.url(`${USER}:${access.password}@${LOOPBACK}:${access.port}`);
}
