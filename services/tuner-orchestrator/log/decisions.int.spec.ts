import { Registry } from 'prom-client';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { RefusedError, TuningOptions } from '#libs/contracts';
import { openDatabase } from '#libs/database';
import { EventLog, StreamStates } from '#libs/event-log';
import { FleetLessons } from '#libs/tuning';
import { quietLog } from '../../../tests/support/rack.ts';
import { startTestPostgres } from '../../../tests/support/servers.ts';
import { BY_ORCHESTRATOR, Decisions } from './decisions.service.ts';
import { SESSIONS } from './streams.ts';

/** A stream whose state is the list of what was added to it. */
const LISTS = {
  kind: 'campaign',
  decider: {
    initialState: () => [],
    decide: (sessionId) => [{ type: 'SlotTaken', sessionId }],
    evolve: (list, { sessionId }) => [...list, sessionId],
  },
};

let postgres;
let database;
let log;

beforeAll(async () => {
  postgres = await startTestPostgres();
  database = await openDatabase(postgres.url, { log: quietLog, signal: AbortSignal.timeout(60_000) });
  log = await EventLog.open(database);
});

afterAll(async () => {
  await database.destroy();
  await postgres.stop();
});

const orchestrator = () => new Decisions(log, new StreamStates(log), new FleetLessons(), { metrics: new Registry() });
const add = (decisions, id, item) => decisions.make(BY_ORCHESTRATOR, (decision) => decision.execute(LISTS, id, item));
const listIn = async (id) => (await new StreamStates(log).load(LISTS, id)).state;

/** One that remembers [old] of a list to which another has since added `new`. */
async function behindOn(id) {
  const behind = orchestrator();
  await add(behind, id, 'old');
  await add(orchestrator(), id, 'new');
  return behind;
}

describe('a new session', () => {
  it("takes the place in memory of its host's last, and of no other host's", async () => {
    const states = new StreamStates(log);
    const decisions = new Decisions(log, states, new FleetLessons(), { metrics: new Registry() });
    const hosts = { last: 'n1', beside: 'n2', next: 'n1' };
    const create = { type: 'Create', campaignId: 'c', options: TuningOptions.parse({}), revalidates: null };
    for (const [sessionId, host] of Object.entries(hosts)) {
      await decisions.make(BY_ORCHESTRATOR, (decision) =>
        decision.execute(SESSIONS, sessionId, { ...create, sessionId, host }),
      );
    }
    expect(Object.keys(hosts).filter((id) => states.peek(SESSIONS, id))).toEqual(['beside', 'next']);
  });
});

describe('an optimistic decision', () => {
  it('reads nothing when its memory is current', async () => {
    const decisions = orchestrator();
    await add(decisions, 'current', 'a');
    const readStream = vi.spyOn(log, 'readStream');
    await decisions.makeOptimistically(BY_ORCHESTRATOR, (decision) => decision.execute(LISTS, 'current', 'b'));
    expect(readStream).not.toHaveBeenCalled();
    readStream.mockRestore();
    expect(await listIn('current')).toEqual(['a', 'b']);
  });

  it('never rests on a stale stream, even one that it does not change', async () => {
    await (await behindOn('source')).makeOptimistically(BY_ORCHESTRATOR, async (decision) => {
      await decision.execute(LISTS, 'copy', (await decision.state(LISTS, 'source')).at(-1));
    });
    expect(await listIn('copy')).toEqual(['new']);
  });

  it.each([
    ['does nothing', () => {}],
    ['refuses', () => Promise.reject(new RefusedError('too_soon', 'Not yet.'))],
  ])('is made again from the log if on stale memory it %s', async (id, whenStale) => {
    await (await behindOn(id)).makeOptimistically(BY_ORCHESTRATOR, async (decision) => {
      if (!(await decision.state(LISTS, id)).includes('new')) return whenStale();
      await decision.execute(LISTS, id, 'last');
    });
    expect(await listIn(id)).toEqual(['old', 'new', 'last']);
  });

  it('commits no part of what it then refuses', async () => {
    const refused = orchestrator().makeOptimistically(BY_ORCHESTRATOR, async (decision) => {
      await decision.execute(LISTS, 'refused', 'half');
      throw new RefusedError('never', 'Never.');
    });
    await expect(refused).rejects.toThrow('Never.');
    expect(await listIn('refused')).toEqual([]);
  });
});
