import type { EventEmitter } from 'node:events';
import { DataSource, type EntitySchema, MigrationExecutor, type MigrationInterface } from 'typeorm';
import { CorefleetError, messageOf } from '#libs/contracts';
import { type Logger, parseUrl, retry } from '#libs/runtime';

/** A set of tables with migrations of its own. */
export interface Schema {
  /** The Postgres schema that holds its record of migrations; the connection's default when not given. */
  readonly name?: string;
  readonly migrationsTable: string;
  readonly migrations: readonly (new () => MigrationInterface)[];
}

export function sqlStateOf(error: unknown): string | null {
  const { code } = (error ?? {}) as { code?: unknown };
  return typeof code === 'string' ? code : null;
}

/** The server is away, full or shutting down, so the same statement may work later. */
export function isOutage(error: unknown): boolean {
  const code = sqlStateOf(error);
  // The driver gives no code when a connection ends or times out.
  return code === null ? /connect/i.test(messageOf(error)) : /^(08|25|40|53|57|58|E[A-Z_]+$)/.test(code);
}

/** A wrong password or a missing database does not mend itself. */
const isRefusal = (error: unknown): boolean => /^(28|3D)/.test(sqlStateOf(error) ?? '');

/**
 * The pool stops listening to a connection as it hands it over, and TypeORM starts a moment later. An error in between
 * would end the process. The connection's next query fails instead.
 */
function outliveErrors(connection: EventEmitter, done: () => void): void {
  connection.on('error', () => {});
  done();
}

/** Tries until `signal` aborts. Afterwards the pool replaces lost connections by itself. */
export async function openDatabase(
  url: string,
  options: { entities?: readonly EntitySchema[]; log: Logger; signal: AbortSignal },
): Promise<DataSource> {
  const { host } = parseUrl(
    'The Postgres address',
    url,
    ['postgres:', 'postgresql:'],
    'postgres://user:password@host/corefleet',
  );
  const { entities = [], log, signal } = options;
  const open = (): Promise<DataSource> =>
    new DataSource({
      type: 'postgres',
      url,
      entities: [...entities],
      applicationName: 'corefleet',
      connectTimeoutMS: 10_000,
      installExtensions: false,
      // A server whose machine has died closes no connection, and a query would wait on it for ever.
      extra: { keepAlive: true, keepAliveInitialDelayMillis: 10_000, verify: outliveErrors },
      poolErrorHandler: (error: unknown) => log.warn({ reason: messageOf(error) }, 'lost a Postgres connection'),
    }).initialize();
  try {
    return await retry(open, {
      signal,
      onError: (error, attempt) => {
        if (isRefusal(error)) throw error;
        if (attempt === 1) log.warn({ server: host, reason: messageOf(error) }, 'waiting for Postgres');
      },
    });
  } catch (error) {
    const message = `Cannot connect to Postgres at ${host}: ${messageOf(error)}. Check its URL, and that it runs there.`;
    throw new CorefleetError('unavailable', 'postgres_unavailable', message, { cause: error });
  }
}

/** Applies the migrations that are missing, all or none. Services that start together take turns. */
export async function migrate(
  database: DataSource,
  { name: schema, migrationsTable, migrations }: Schema,
): Promise<void> {
  const migrator = new DataSource({
    ...database.options,
    entities: [],
    migrations: [...migrations],
    migrationsTableName: migrationsTable,
    ...(schema && { schema }),
  });
  await database.transaction(async (turn) => {
    await turn.query("SELECT pg_advisory_xact_lock(hashtext('corefleet migrations'))");
    await migrator.initialize();
    try {
      if (schema) await migrator.query(`CREATE SCHEMA IF NOT EXISTS ${schema}`);
      await migrator.runMigrations({ transaction: 'all' });
      const applied = await new MigrationExecutor(migrator).getExecutedMigrations();
      const unknown = applied.find(({ name }) => !migrations.some((migration) => migration.name === name));
      if (unknown) {
        const message = `This database was migrated by a newer corefleet (${unknown.name}). Run that release.`;
        throw new CorefleetError('refused', 'newer_database', message);
      }
    } finally {
      await migrator.destroy();
    }
  });
}
