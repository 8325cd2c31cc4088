import { join } from 'node:path';
import type { DataSource } from 'typeorm';
import { InputError, RefusedError } from '#libs/contracts';
import { openDatabase } from '#libs/database';
import { lastPostgresUrl, lockDirectory, startPostgres } from '#libs/embedded';
import { createLogger, Shutdown, withTimeout } from '#libs/runtime';
import { dataDirectory } from '../controller/data-directory.ts';

export interface StoreFlags {
  readonly data?: string;
  readonly postgres?: string;
  readonly secrets?: string;
}

type Purpose = 'backup' | 'restore';

const CONNECT_TIMEOUT_MS = 15_000;

/** Flags come before variables. Null means the embedded Postgres. */
async function outsideUrl({ data, postgres, secrets }: StoreFlags): Promise<string | null> {
  if ([data, postgres, secrets].filter((flag) => flag !== undefined).length > 1) {
    throw new InputError('Give only one of --data, --postgres and --secrets.');
  }
  if (data !== undefined || postgres !== undefined) return postgres ?? null;
  const { COREFLEET_DATABASE_URL: url, COREFLEET_SECRETS: usualFolder } = process.env;
  if (secrets === undefined && (url || !usualFolder)) return url || null;
  const folder = secrets ?? usualFolder ?? '';
  const { databaseUrl } = await (await import('../controller/secrets/service-secrets.ts')).readServiceSecrets(folder);
  if (!databaseUrl) throw new InputError(`${folder} names no Postgres. Give the orchestrator's folder.`);
  return databaseUrl;
}

/** A backup goes through the running controller's server. Where none runs, one is started for the while. */
async function embeddedUrl(data: string, purpose: Purpose, shutdown: Shutdown): Promise<string> {
  const directory = join(data, 'postgres');
  const lastUrl = await lastPostgresUrl(directory);
  if (purpose === 'backup' && lastUrl === null) {
    throw new InputError(`${data} holds no database. Name the controller's folder with --data, or give --postgres.`);
  }
  try {
    shutdown.add((await lockDirectory(data)).release);
  } catch (error) {
    if (purpose === 'backup' && lastUrl && error instanceof RefusedError && error.code === 'data_in_use')
      return lastUrl;
    throw error;
  }
  const server = await startPostgres({ directory });
  shutdown.add(() => server.stop());
  return server.url;
}

export async function withStore<Result>(
  flags: StoreFlags,
  purpose: Purpose,
  use: (database: DataSource) => Promise<Result>,
): Promise<Result> {
  const shutdown = new Shutdown();
  try {
    const url = (await outsideUrl(flags)) ?? (await embeddedUrl(dataDirectory(flags.data), purpose, shutdown));
    const log = createLogger({ level: 'silent' });
    const database = await openDatabase(url, { log, signal: withTimeout(CONNECT_TIMEOUT_MS) });
    shutdown.add(() => database.destroy());
    return await use(database);
  } finally {
    await shutdown.run();
  }
}
