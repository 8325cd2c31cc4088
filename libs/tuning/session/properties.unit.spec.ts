import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { outcomeOf, repeatsCrash, SessionEvent, SessionView, StrategyName, TestOrder } from '#libs/contracts';
import { replay } from '../decider.ts';
import { sessionDecider } from './index.ts';
import { admitted, hostCrash, inventoryOf, PASS, wrongResult } from './session.fixture.ts';

const between = (min, max) => fc.integer({ min, max });
const blame = fc.option(between(0, 4), { freq: 2 });

const options = fc.record({
  riskPercent: fc.constantFrom(0.01, 0.5, 20),
  startOffset: between(-15, 10),
  maxOffset: between(-60, -15),
  coarseStep: between(1, 15),
  fineStep: between(1, 5),
  maxConfirmRetries: between(0, 5),
  guardBand: between(0, 12),
  testOrder: fc.constantFrom(...TestOrder.options),
  autoValidate: fc.boolean(),
  inheritCurrent: fc.boolean(),
  // Too large to be what ends a session.
  budgetSeconds: fc.constant(720 * 3600),
});

/** Things that happen whatever the offsets are. The host plays its list of them over and over. */
const mishap = fc.oneof(
  { weight: 30, arbitrary: fc.constant(null) },
  { weight: 1, arbitrary: blame.map(hostCrash) },
  { weight: 1, arbitrary: blame.map(wrongResult) },
  { weight: 1, arbitrary: fc.constant(outcomeOf('inconclusive', { cause: 'heat' })) },
);

const core = fc.record({
  ccd: between(0, 2),
  baseline: between(-8, 2),
  current: between(-40, 5),
  limit: between(-35, -1),
});

const world = fc.record({
  options,
  cores: fc.array(core, { minLength: 1, maxLength: 4 }),
  range: fc.record({ min: between(-40, -10), max: between(2, 30) }),
  mishaps: fc.array(mishap, { minLength: 20, maxLength: 90 }),
  pauseAt: between(0, 60),
});

const MAX_ORDERS = 5000;

function play({ options, cores, range, mishaps, pauseAt }) {
  const column = (key) => cores.map((one) => one[key]);
  const inventory = { ...inventoryOf(column('ccd'), column('baseline')), offsetRange: range };
  const session = admitted({ options, inventory, current: { ...column('current') } });
  const states = new Map();
  for (let turn = 0; turn < MAX_ORDERS && session.work; turn++) {
    if (turn === pauseAt) session.pause();
    if (session.work.kind === 'inspect') session.send(session.inspection());
    else if (session.work.kind === 'apply') session.complete();
    else {
      const { cores: loaded, offsets } = session.trial;
      const weak = loaded.find((id) => offsets[id] < cores[id].limit);
      const natural = weak === undefined ? PASS : turn % 3 === 0 ? hostCrash() : wrongResult(weak);
      session.finish(mishaps[turn % mishaps.length] ?? natural);
    }
    if (session.state.status === 'paused') session.resume();
    states.set(session.events.length, session.state);
  }
  return { session, states };
}

const RUNS = { classic: 150, adaptive: 40 };
const played = new Map();

/** The sessions are played once, and every rule is held against them. */
function sessionsOf(strategy) {
  if (!played.has(strategy)) {
    const worlds = fc.sample(world, { seed: 2, numRuns: RUNS[strategy] });
    played.set(
      strategy,
      worlds.map((drawn) => ({ ...drawn, ...play({ ...drawn, options: { ...drawn.options, strategy } }) })),
    );
  }
  return played.get(strategy);
}

describe.each(StrategyName.options)('%s, on any host and with any options', (strategy) => {
  const always = (check) => sessionsOf(strategy).forEach(check);
  // Only the adaptive strategy checks stock settings, and fails a host for them.
  const endings = ['completed', 'unproven', 'quarantined', ...(strategy === 'adaptive' ? ['failed'] : [])];

  it('many sessions complete, so that the other rules are put to the test', () => {
    const completed = sessionsOf(strategy).filter(({ session }) => session.view.status === 'completed');
    expect(completed.length).toBeGreaterThan(RUNS[strategy] / 4);
  });

  it('a session ends by itself, with a profile only if it completed', () =>
    always(({ session: { view } }) => {
      expect(endings).toContain(SessionView.parse(view).status);
      expect(view.reason ?? '').not.toContain('budget');
      expect(view.offsets !== null).toBe(view.status === 'completed');
    }));

  it('no offset is out of range, or past the shallower of start offset and baseline', () =>
    always(({ session, range, options, cores }) => {
      const start = Math.max(options.startOffset, range.min);
      const sets = [...session.ordered.map(({ trial }) => trial.offsets), session.view.offsets ?? {}];
      const strays = sets.flatMap(Object.entries).filter(([id, offset]) => {
        const ceiling = Math.min(range.max, Math.max(start, cores[id].baseline));
        return offset < Math.max(range.min, options.maxOffset) || offset > ceiling;
      });
      expect(strays).toEqual([]);
    }));

  it('no trial that crashed the host is repeated', () =>
    always(({ session: { ordered, events } }) => {
      for (const { orderId } of events.filter((event) => event.type === 'TrialFinished' && event.rebooted)) {
        const index = ordered.findIndex((order) => order.orderId === orderId);
        expect(ordered.slice(index + 1).filter(({ trial }) => repeatsCrash(trial, ordered[index].trial))).toEqual([]);
      }
    }));

  it('every core but those searched is at its baseline', () =>
    always(({ session, cores }) => {
      const baseline = { ...cores.map((one) => one.baseline) };
      for (const { trial } of session.ordered.filter(({ purpose }) => !purpose.startsWith('validation'))) {
        const loaded = Object.fromEntries(trial.cores.map((id) => [id, trial.offsets[id]]));
        expect(trial.offsets).toEqual({ ...baseline, ...loaded });
      }
    }));

  it('a validated profile passed on every core at exactly its offsets', () =>
    always(({ session: { view, ordered }, cores }) => {
      if (!view.validated) return;
      const atProfile = ordered.filter(({ trial }) => cores.every((_, id) => trial.offsets[id] === view.offsets[id]));
      expect(atProfile.some(({ trial }) => trial.cores.length === cores.length)).toBe(true);
      expect(atProfile.at(-1)).toBe(ordered.at(-1));
      if (strategy !== 'classic') return;
      const alone = atProfile.filter(({ purpose }) => purpose === 'validation_s1').map(({ trial }) => trial.cores[0]);
      expect(new Set(alone).size).toBe(cores.length);
    }));

  it('a replay of the stored events agrees, from any prefix', () =>
    always(({ session, states }) => {
      const stored = session.events.map((event) => SessionEvent.parse(JSON.parse(JSON.stringify(event))));
      const final = JSON.stringify(session.state);
      expect(replay(sessionDecider, stored)).toEqual(session.state);
      for (const [length, state] of states) {
        expect(JSON.stringify(replay(sessionDecider, session.events.slice(length), state))).toBe(final);
      }
    }));
});
