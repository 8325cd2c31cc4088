import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { openDatabase } from '#libs/database';
import { createLogger } from '#libs/runtime';
import { campaignDecider } from '#libs/tuning';
import { eventually } from '../../tests/support/cli.ts';
import { startTestPostgres } from '../../tests/support/servers.ts';
import { DuplicateMessageError, EventLog, StreamStates, VersionConflictError } from './index.ts';

let postgres;
let database;
let log: EventLog;

beforeAll(async () => {
  postgres = await startTestPostgres();
  database = await openDatabase(postgres.url, {
    log: createLogger({ level: 'silent' }),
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

describe('a reader', () => {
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

describe('data from a newer release', () => {
  it('is refused, not misread', async () => {
    await append([slotTaken('newer', 0)]);
    await database.query("UPDATE events SET format = 99 WHERE stream_id = 'newer'");
    await expect(log.readStream('campaign', 'newer')).rejects.toThrow('newer corefleet');
    await database.query("INSERT INTO event_log_migrations (timestamp, name) VALUES (1, 'Future1')");
    await expect(EventLog.open(database)).rejects.toThrow('newer corefleet');
  });
});
