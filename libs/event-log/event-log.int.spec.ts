import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { migrate, openDatabase } from '#libs/database';
import { createLogger } from '#libs/runtime';
import { campaignDecider } from '#libs/tuning';
import { eventually } from '../../tests/support/cli.ts';
import { startTestPostgres } from '../../tests/support/servers.ts';
import { DuplicateMessageError, EventLog, StreamStates, VersionConflictError } from './index.ts';
import { CreateEventLog1797724800000 } from './migrations/create-event-log.ts';

const quietLog = createLogger({ level: 'silent' });

let postgres;
let database;
let log: EventLog;

beforeAll(async () => {
  postgres = await startTestPostgres();
  database = await openDatabase(postgres.url, {
    log: quietLog,
    signal: AbortSignal.timeout(60_000),
  });
  // Services that start together migrate together.
  [log] = await Promise.all([EventLog.open(database), EventLog.open(database), EventLog.open(database)]);
});

afterAll(async () => {
  await database.destroy();
  await postgres.stop();
});

const slotTaken = (streamId, expectedVersion, sessionId = 's') => ({
  kind: 'campaign',
  streamId,
  expectedVersion,
  events: [{ type: 'SlotTaken', sessionId }],
});
const append = (appends, more = {}) => log.append({ appends, actor: 'test', ...more });

describe('an append', () => {
  it('lets exactly one of many writers have a version', async () => {
    const results = await Promise.allSettled(Array.from({ length: 8 }, () => append([slotTaken('raced', 0)])));
    expect(results.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
    expect(results.filter(({ reason }) => reason instanceof VersionConflictError)).toHaveLength(7);
  });

  it('writes to all of its streams or to none, and refuses a version from the future', async () => {
    const head = await log.head();
    await expect(append([slotTaken('whole', 0), slotTaken('half', 5)])).rejects.toThrow(VersionConflictError);
    expect([await log.readStream('campaign', 'whole'), await log.head()]).toEqual([[], head]);
  });

  it('is refused if a stream that it only names has moved', async () => {
    const unmoved = { ...slotTaken('watched', 0), events: [] };
    await append([unmoved, slotTaken('watcher', 0)]);
    await append([slotTaken('watched', 0)]);
    await expect(append([unmoved, slotTaken('watcher', 1)])).rejects.toThrow(VersionConflictError);
  });

  it('takes each message once', async () => {
    await append([slotTaken('once', 0)], { messageId: 'm' });
    await expect(append([slotTaken('once', 1)], { messageId: 'm' })).rejects.toThrow(DuplicateMessageError);
  });

  it('refuses an event that could not be read back', async () => {
    await expect(append([{ ...slotTaken('bad', 0), events: [{ type: 'SlotTaken' }] }])).rejects.toThrow('sessionId');
  });

  it('stores text that Postgres cannot hold with a replacement mark', async () => {
    await append([slotTaken('text', 0, "a\0b\ud800'😀")]);
    expect((await log.readStream('campaign', 'text'))[0].event.sessionId).toBe("a\uFFFDb\uFFFD'😀");
  });
});

describe('commits that come in together', () => {
  const outcomes = async (commits) =>
    (await Promise.allSettled(commits)).map(({ value, reason }) => value ?? reason.constructor.name);

  it('share one transaction, and each is judged as if it were alone', async () => {
    const head = await log.head();
    const query = vi.spyOn(database, 'query');
    const results = await outcomes([
      append([slotTaken('group', 0)], { messageId: 'g1' }),
      append([slotTaken('group', 0)], { messageId: 'g2' }),
      append([slotTaken('group', 1)], { messageId: 'g1' }),
      append([slotTaken('group', 1), slotTaken('group-b', 0)], { messageId: 'g2', actor: 'other' }),
    ]);
    expect(query).toHaveBeenCalledOnce();
    query.mockRestore();
    expect(results).toEqual([head + 1, 'VersionConflictError', 'DuplicateMessageError', head + 3]);
    expect((await log.readAll(head, 9)).map(({ streamId, version, actor }) => [streamId, version, actor])).toEqual([
      ['group', 1, 'test'],
      ['group', 2, 'other'],
      ['group-b', 1, 'other'],
    ]);
  });

  it('do not fail because Postgres cannot take one of them', async () => {
    const head = await log.head();
    const tooLongToIndex = randomBytes(8000).toString('hex');
    const results = await outcomes([
      append([slotTaken('before', 0)]),
      append([slotTaken('poison', 0)], { messageId: tooLongToIndex }),
      append([slotTaken('after', 0)]),
    ]);
    expect(results).toEqual([head + 1, 'QueryFailedError', head + 2]);
  });

  it('keep their orders apart, and in log order', async () => {
    await log.drainOutbox(10_000, async () => {});
    const hosts = Array.from({ length: 450 }, (_, index) => `n${index}`);
    const order = { type: 'stop', runId: 'r', cancels: null };
    await Promise.all(hosts.map((host) => append([slotTaken(host, 0)], { orders: [{ host, order }] })));
    const entries = [];
    await log.drainOutbox(10_000, async (taken) => void entries.push(...taken));
    expect(entries.map(({ orders }) => orders)).toEqual(entries.map(({ event }) => [{ host: event.streamId, order }]));
    const first = entries[0].event.position;
    expect(entries.map(({ event }) => event.position)).toEqual(hosts.map((_, index) => first + index));
  });
});

describe('a reader', () => {
  it('follows a stream from the events in hand, and asks only for those that it missed', async () => {
    const states = new StreamStates(log);
    const type = { kind: 'campaign', decider: campaignDecider };
    for (const [version, id] of [...'abcde'].entries()) await append([slotTaken('followed', version, id)]);
    const [a, b, c, , e] = await log.readStream('campaign', 'followed');
    const readStream = vi.spyOn(log, 'readStream');
    const after = async (...events) => (await states.after(type, events)).running.join('');
    expect([await after(a, b), await after(b, c), await after(a)]).toEqual(['ab', 'abc', 'abc']);
    expect(readStream).not.toHaveBeenCalled();
    expect(await after(e)).toBe('abcde');
    readStream.mockRestore();
  });

  it('skips no event while writers race and fail', async () => {
    const from = await log.head();
    const writers = Array.from({ length: 8 }, async (_, writer) => {
      for (let version = 0; version < 40; version++) {
        await append([slotTaken(`writer-${writer}`, version)]);
        await append([slotTaken(`writer-${writer}`, version)]).catch(() => {});
      }
    });
    const positions = [];
    while ((positions.at(-1) ?? from) < from + 320) {
      positions.push(...(await log.readAll(positions.at(-1) ?? from, 7)).map(({ position }) => position));
    }
    await Promise.all(writers);
    expect(positions).toEqual(Array.from({ length: 320 }, (_, index) => from + index + 1));
  });

  it("sees another writer's events through its cache", async () => {
    const states = new StreamStates(log);
    const type = { kind: 'campaign', decider: campaignDecider };
    await append([slotTaken('cached', 0, 'a')]);
    await states.load(type, 'cached');
    await append([slotTaken('cached', 1, 'b')]);
    expect(await states.load(type, 'cached')).toMatchObject({ version: 2, state: { running: ['a', 'b'] } });
  });
});

describe('the cache', () => {
  it('keeps one job of each host, and replays another from the log when it is asked for', async () => {
    const states = new StreamStates(log);
    const type = { kind: 'campaign', decider: campaignDecider, hostOf: ({ running }) => running[0] };
    const jobs = { first: 'n1', beside: 'n2', second: 'n1' };
    const cached = () => Object.keys(jobs).filter((id) => states.peek(type, id));
    for (const [id, host] of Object.entries(jobs)) {
      await append([slotTaken(id, 0, host)]);
      await states.load(type, id);
    }
    expect(cached()).toEqual(['beside', 'second']);
    await append([slotTaken('first', 1, 'late')]);
    expect(await states.after(type, await log.readStream('campaign', 'first', 1))).toMatchObject({
      running: ['n1', 'late'],
    });
    expect(cached()).toEqual(['first', 'beside']);
  });
});

describe('a sweep of many streams', () => {
  it('reads only those that have moved, whoever moved them', async () => {
    const states = new StreamStates(log);
    const type = { kind: 'campaign', decider: campaignDecider };
    const sweep = async () => {
      await states.refresh();
      return [(await states.recent(type, 'still')).running, (await states.recent(type, 'moving')).running];
    };
    await append([slotTaken('still', 0, 'a'), slotTaken('moving', 0, 'b')]);
    await sweep();
    await append([slotTaken('moving', 1, 'c')]);
    const readStream = vi.spyOn(log, 'readStream');
    expect(await sweep()).toEqual([['a'], ['b', 'c']]);
    expect(readStream.mock.calls).toEqual([['campaign', 'moving', 1]]);
    readStream.mockRestore();
  });
});

describe('the outbox', () => {
  it('holds an order until it is published, and never one whose events were refused', async () => {
    await log.drainOutbox(10_000, async () => {});
    const orders = (runId) => [{ host: 'n1', order: { type: 'stop', runId, cancels: null } }];
    await append([slotTaken('outbox', 0)], { orders: orders('kept') });
    await append([slotTaken('outbox', 0)], { orders: orders('refused') }).catch(() => {});
    await expect(log.drainOutbox(10, () => Promise.reject(new Error('NATS is down')))).rejects.toThrow('NATS is down');
    const published = [];
    const publish = async (entries) => void published.push(...entries.flatMap((entry) => entry.orders));
    await log.drainOutbox(10, publish);
    await log.drainOutbox(10, publish);
    expect(published).toEqual(orders('kept'));
  });

  it('passes to another orchestrator when one falls silent in its turn', async () => {
    await append([slotTaken('silent', 0)]);
    let wake;
    const silent = log.drainOutbox(10, () => new Promise((resolve) => (wake = resolve)), 2000).catch(() => 'ended');
    await eventually(() => expect(wake).toBeDefined());
    expect(await log.drainOutbox(10, async () => {})).toBe(1);
    wake();
    expect(await silent).toBe('ended');
  });
});

describe('a log from before commits were grouped', () => {
  it('goes on from its head, and still publishes what waited in its outbox', async () => {
    const server = await startTestPostgres();
    onTestFinished(() => server.stop());
    const old = await openDatabase(server.url, { log: quietLog, signal: AbortSignal.timeout(60_000) });
    onTestFinished(() => old.destroy());
    await migrate(old, { migrationsTable: 'event_log_migrations', migrations: [CreateEventLog1797724800000] });
    const batch = [{ kind: 'campaign', streamId: 'old', version: 1, event: { type: 'SlotTaken', sessionId: 's' } }];
    await old.query("SELECT append_events($1, 1::smallint, 'test', 'm', '[]')", [JSON.stringify(batch)]);

    const upgraded = await EventLog.open(old);
    const next = { appends: [slotTaken('old', 1)], actor: 'test' };
    await expect(upgraded.append({ ...next, messageId: 'm' })).rejects.toThrow(DuplicateMessageError);
    expect(await upgraded.append(next)).toBe(2);
    expect(await upgraded.drainOutbox(10, async () => {})).toBe(2);
  });
});

describe('data from a newer release', () => {
  it('is refused, not misread', async () => {
    await append([slotTaken('newer', 0)]);
    await database.query("UPDATE events SET format = 99 WHERE stream_id = 'newer'");
    await expect(log.readStream('campaign', 'newer')).rejects.toThrow('newer corefleet');
    await database.query("INSERT INTO event_log_migrations (timestamp, name) VALUES (1, 'Future1')");
    await expect(EventLog.open(database)).rejects.toThrow('newer corefleet');
  });
});
