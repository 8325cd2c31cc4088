import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { FleetFeed } from './fleet-feed.service.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => vi.useRealTimers());

function fleetOf(names) {
  const state = { trials: 0, isDown: false, isStuck: false, reads: [], emit: (_event) => {} };
  const backend = {
    async call(_query, { hosts }) {
      if (state.isDown) throw new Error('down');
      if (state.isStuck) await new Promise(() => {});
      state.reads.push(hosts);
      return hosts.map((host) => ({ host, job: null }));
    },
  };
  const feed = new FleetFeed(
    { listen: (listener) => Object.assign(state, { emit: listener }) },
    backend,
    { select: async () => names },
    { latestSessions: async (hosts) => hosts.map((host) => ({ host, id: `s-${host}`, trials: state.trials })) },
    { heartbeatOf: () => null, isOnline: () => true },
  );
  const finishTrial = (host) =>
    state.emit({ kind: 'session', streamId: `s-${host}`, position: ++state.trials, event: { type: 'TrialFinished' } });
  return { feed, state, finishTrial, reader: () => feed.follow(new AbortController().signal) };
}

describe('the live feed of the fleet', () => {
  it('reads a busy host once for any number of events and readers, and sends only what changed', async () => {
    const { state, finishTrial, reader } = fleetOf(['a', 'b']);
    const readers = [reader(), reader(), reader()];
    const next = () => Promise.all(readers.map(async (updates) => (await updates.next()).value));
    expect((await next()).map(({ hosts }) => hosts.length)).toEqual([2, 2, 2]);

    for (let count = 0; count < 500; count++) finishTrial('b');
    vi.advanceTimersByTime(1000);
    const update = { hosts: [], sessions: [{ host: 'b', trials: 500 }], pulses: [{ host: 'b', position: 500 }] };
    expect(await next()).toMatchObject([update, update, update]);
    expect(state.reads).toEqual([['a', 'b'], ['b']]);
  });

  it('loses no change to a read that failed', async () => {
    const { feed, state, finishTrial, reader } = fleetOf(['a']);
    await feed.refresh();
    finishTrial('a');
    vi.advanceTimersByTime(1000);
    state.isDown = true;
    await expect(feed.refresh()).rejects.toThrow('down');
    state.isDown = false;
    expect((await reader().next()).value.sessions).toMatchObject([{ trials: 1 }]);
  });

  it('goes on while history is slow, and says how old its state is', async () => {
    const { feed, state, finishTrial, reader } = fleetOf(['a']);
    await feed.refresh();
    state.isStuck = true;
    finishTrial('a');
    vi.advanceTimersByTime(12_000);
    expect((await reader().next()).value).toMatchObject({
      sessions: [{ trials: 0 }],
      pulses: [{ position: 1 }],
      ageSeconds: 12,
    });
  });

  it('finds a change whose event never arrived', async () => {
    const { feed, state, reader } = fleetOf(['a']);
    await feed.refresh();
    state.trials = 7;
    vi.advanceTimersByTime(30_000);
    expect((await reader().next()).value.sessions).toMatchObject([{ trials: 7 }]);
  });
});
