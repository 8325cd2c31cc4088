import { createHash } from 'node:crypto';
import type { DataSource, EntityManager } from 'typeorm';
import * as z from 'zod';
import { CorefleetError, InputError, RefusedError } from '#libs/contracts';
import { sqlStateOf } from '#libs/database';
import { EventLog } from './event-log.ts';
import { eventOfRow } from './rows.ts';

// A backup is lines of JSON: a header, each event's row in order, and the SHA-256 of all before it.
const FORMAT = 'corefleet-backup';
const VERSION = 1;
const COLUMNS = 'position, kind, stream_id, version, format, event, actor, message_id, recorded_at';
const BATCH_SIZE = 500;
const NO_SUCH_TABLE = '42P01';

const Label = z.object({ format: z.literal(FORMAT), version: z.int() });
const BackupSummary = z.object({ events: z.int().min(0), madeAt: z.iso.datetime() });
export type BackupSummary = z.infer<typeof BackupSummary>;

const damaged = (why: string, cause?: unknown): InputError =>
  new InputError(`The backup is damaged: ${why}. Nothing was restored. Use another backup.`, { cause });

async function* linesOf(database: DataSource, summary: BackupSummary): AsyncGenerator<string> {
  const hash = createHash('sha256');
  const hashed = (text: string): string => {
    hash.update(text);
    return text;
  };
  yield hashed(`${JSON.stringify({ format: FORMAT, version: VERSION, ...summary })}\n`);
  for (let done = 0; done < summary.events; done += BATCH_SIZE) {
    const last = Math.min(done + BATCH_SIZE, summary.events);
    const rows: { line: string }[] = await database.query(
      `SELECT to_jsonb(item)::text AS line
       FROM (SELECT ${COLUMNS} FROM events WHERE position > $1 AND position <= $2) AS item ORDER BY position`,
      [done, last],
    );
    if (rows.length !== last - done) {
      const message = `The log lacks events between ${done + 1} and ${last}. Restore it from an earlier backup.`;
      throw new CorefleetError('failed', 'log_has_gap', message);
    }
    yield hashed(rows.map(({ line }) => `${line}\n`).join(''));
  }
  yield `${JSON.stringify({ sha256: hash.digest('hex') })}\n`;
}

/** Changes and locks nothing. Events never change and the head is always a commit's end, so the copy is consistent. */
export async function backUpLog(database: DataSource): Promise<BackupSummary & { text: AsyncIterable<string> }> {
  const [head]: [{ position: string }] = await database.query('SELECT position FROM event_log_head').catch((error) => {
    if (sqlStateOf(error) !== NO_SUCH_TABLE) throw error;
    throw new RefusedError('no_event_log', "This database has no event log. Name the orchestrator's database.");
  });
  const summary = { events: Number(head.position), madeAt: new Date().toISOString() };
  return { ...summary, text: linesOf(database, summary) };
}

function jsonOf(line: string): Record<string, unknown> | null {
  try {
    return JSON.parse(line);
  } catch {
    return null;
  }
}

function readHeader(line: string): BackupSummary {
  const header = jsonOf(line);
  const { data: label } = Label.safeParse(header);
  if (!label) throw new InputError('This is no backup. Name a file that `corefleet backup` wrote.');
  if (label.version > VERSION) throw new InputError('A newer corefleet wrote this backup. Restore it with that one.');
  const { data: summary } = BackupSummary.safeParse(header);
  if (!summary) throw damaged('its header is incomplete');
  return summary;
}

/** One event that cannot be read back would stop every replay. */
function checkRow(line: string, position: number): void {
  try {
    const row = JSON.parse(line);
    if (eventOfRow({ ...row, recorded_at: new Date(row.recorded_at) }).position === position) return;
  } catch (error) {
    throw error instanceof CorefleetError ? error : damaged(`event ${position} cannot be read`, error);
  }
  throw damaged(`event ${position} is missing`);
}

async function copyIn(into: EntityManager, lines: AsyncIterator<string>): Promise<BackupSummary> {
  const hash = createHash('sha256');
  const nextLine = async (): Promise<string> => {
    const { done, value } = await lines.next();
    if (done) throw damaged('it ends too soon');
    hash.update(`${value}\n`);
    return value;
  };
  const summary = readHeader(await nextLine());
  const batch: string[] = [];
  for (let position = 1; position <= summary.events; position++) {
    const line = await nextLine();
    checkRow(line, position);
    if (batch.push(line) < BATCH_SIZE && position < summary.events) continue;
    await into.query(
      `INSERT INTO events (${COLUMNS}) SELECT ${COLUMNS} FROM jsonb_populate_recordset(NULL::events, $1)`,
      [`[${batch.splice(0).join(',')}]`],
    );
  }
  const expected = hash.copy().digest('hex');
  if (jsonOf(await nextLine())?.sha256 !== expected) throw damaged('its checksum does not match');
  if (!(await lines.next()).done) throw damaged('more follows its end');
  return summary;
}

/** All or nothing, and only into an empty log. The outbox stays empty: a pending order is sent again anyway. */
export async function restoreLog(database: DataSource, lines: AsyncIterable<string>): Promise<BackupSummary> {
  await EventLog.open(database);
  return database.transaction(async (into) => {
    const [head]: [{ position: string }] = await into.query('SELECT position FROM event_log_head FOR UPDATE');
    if (Number(head.position) > 0) {
      const message = `This store holds ${head.position} events. Restore into a new data folder or an empty database.`;
      throw new RefusedError('store_not_empty', message);
    }
    const summary = await copyIn(into, lines[Symbol.asyncIterator]());
    await into.query('UPDATE event_log_head SET position = $1', [summary.events]);
    return summary;
  });
}
