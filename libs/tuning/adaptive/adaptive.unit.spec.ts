import { describe, expect, it } from 'vitest';
import { Explanation, outcomeOf } from '#libs/contracts';
import { explainSession, FleetLessons, warmStartFrom } from '../session/index.ts';
import { hostCrash, inventoryOf, limits, PASS, started, wrongResult } from '../session/session.fixture.ts';

const TWO_DIES = inventoryOf([0, 0, 1, 1]);
const LIMITS = [-20, -22, -24, -26];
const session = (scene = {}) =>
  started({ inventory: TWO_DIES, ...scene, options: { strategy: 'adaptive', ...scene.options } });

/** Fails within seconds past a limit, and only with one core loaded. */
const sharp =
  (deepest = LIMITS, applies = (_) => true) =>
  (trial) => {
    const outcome = trial.cores.length === 1 && applies(trial.load) ? limits(...deepest)(trial) : PASS;
    return outcome === PASS ? PASS : { ...outcome, loadSeconds: 3 };
  };
const until = (played, isWanted, chip = sharp()) => {
  while (!isWanted(played.ordered.at(-1))) played.finish(chip(played.trial));
  return played;
};
const isTogether = ({ purpose }) => purpose === 'validation_together';
const offsetsOf = ({ view }) => Object.values(view.offsets);
const trialsOf = (played, core) => explainSession(played.state).cores[core].trials;
const expectSafe = (played, deepest = LIMITS) => {
  for (const [core, offset] of offsetsOf(played).entries()) expect(offset).toBeGreaterThanOrEqual(deepest[core]);
};

describe('a machine check on the loaded core that could stem from a deeper offset', () => {
  it('is charged to the trial under way, however often it comes', () => {
    const played = session().complete((trial) => {
      const outcome = sharp()(trial);
      const traced = { blamedCore: trial.cores[0], blamedOffset: -50, loadSeconds: 3 };
      return outcome === PASS ? PASS : outcomeOf('mce', traced);
    });
    expect(played.view.status).toBe('completed');
    expectSafe(played);
  });
});

describe('the stock check', () => {
  it('comes first, on all cores at their BIOS offsets', () => {
    const { trial } = session({ inventory: inventoryOf([0, 0], [-2, -5]) });
    expect(trial).toMatchObject({ cores: [0, 1], offsets: { 0: -2, 1: -5 } });
  });

  it.each([hostCrash(), wrongResult(1)])('reports a host that fails it, and tunes nothing', (outcome) => {
    const { view } = session().finish(outcome);
    expect(view).toMatchObject({ status: 'failed', trials: 1, reason: expect.stringContaining('BIOS offsets') });
  });

  it('catches a core that fails at stock only when loaded alone', () => {
    const { view } = session().run(sharp([-20, 1, -24, -26]));
    expect(view).toMatchObject({ status: 'failed', reason: expect.stringContaining('Core 1 fails') });
  });
});

describe('the search', () => {
  it.each([
    ['light', ({ mode, pattern }) => mode === 'SSE' && pattern === 'steady'],
    ['heavy', ({ mode }) => mode === 'AVX2'],
    ['transient', ({ pattern }) => pattern === 'stop-and-go'],
  ])('finds a limit that only %s load shows, and names that load', (load, applies) => {
    const played = session().complete(sharp([-10, -40, -40, -40], applies));
    expectSafe(played, [-10, -30, -30, -30]);
    expect(offsetsOf(played)[3]).toBeLessThan(-10);
    expect(Explanation.parse(explainSession(played.state)).cores[0]).toMatchObject({ bindingLoad: load });
  });

  it("keeps to a die's limit where its cores could go deeper", () => {
    const dieLimit = (trial) => {
      const isPast = [0, 1].every((core) => trial.cores.includes(core) && trial.offsets[core] < -8);
      return isPast ? hostCrash() : sharp()(trial);
    };
    const played = session().complete(dieLimit);
    expect(Math.max(...offsetsOf(played).slice(0, 2))).toBeGreaterThanOrEqual(-8);
    expect(
      explainSession(played.state)
        .cores.slice(0, 2)
        .map(({ heldBy }) => heldBy),
    ).toContain('die');
  });

  it('adds a guard band only when one is given', () => {
    const plain = offsetsOf(session().complete(sharp()));
    expect(offsetsOf(session({ options: { guardBand: 3 } }).complete(sharp()))).toEqual(
      plain.map((offset) => offset + 3),
    );
  });

  it.each([60, 600, 1800])('gives a safe profile within a budget of %i s', (budgetSeconds) => {
    const played = session({ options: { budgetSeconds } }).complete(sharp());
    expect(played.view).toMatchObject({ status: 'completed', validated: true });
    expect(played.view.hostSeconds).toBeLessThanOrEqual(budgetSeconds + 1);
    expectSafe(played);
  });

  it('uses the tools that a host has, and says which load it could not cover', () => {
    const played = session({ inventory: { ...TWO_DIES, backends: [TWO_DIES.backends[1]] } }).complete(sharp());
    expect(new Set(played.ordered.map(({ trial }) => trial.load.backend))).toEqual(new Set(['stress-ng']));
    expect(played.view).toMatchObject({ status: 'completed', loadsNotCovered: ['heavy'] });
  });
});

describe('a failure', () => {
  it.each([
    ['names an idle core', wrongResult(0)],
    ['was logged between trials', outcomeOf('mce', { blamedCore: 0, loadSeconds: 0 })],
  ])("that %s is charged to that core's last trial, with no time to failure", (_, outcome) => {
    const played = session();
    until(played, ({ trial }) => trialsOf(played, 0).length > 0 && `${trial.cores}` === '1');
    const before = trialsOf(played, 1);
    played.finish(outcome);
    expect(trialsOf(played, 0).at(-1)).toMatchObject({ verdict: outcome.verdict, seconds: null });
    expect(trialsOf(played, 1)).toEqual(before);
  });

  it('of all cores that names none is traced die by die, and only the die that fails backs off', () => {
    const played = until(session(), isTogether);
    const before = Object.values(played.trial.offsets);
    expect(played.finish(hostCrash()).trial.cores).toEqual([0, 1]);
    expect(played.finish(PASS).trial.cores).toEqual([2, 3]);
    played.finish(hostCrash()).complete(sharp());
    const { dies } = explainSession(played.state);
    expect(dies.map(({ trials }) => trials.some(({ hostCrashed }) => hostCrashed))).toEqual([false, true]);
    expect(Math.max(...offsetsOf(played).slice(2))).toBeGreaterThan(Math.max(...before.slice(2)));
  });

  it('that no die repeats is charged to all', () => {
    const played = until(session(), isTogether).finish(hostCrash(), PASS, PASS);
    const { dies } = explainSession(played.state);
    expect(dies.map(({ trials }) => trials.at(-1).verdict)).toEqual(['crash', 'crash']);
  });
});

describe('validating a profile again', () => {
  const revalidates = { 0: -18, 1: -20, 2: -22, 3: -24 };

  it('runs every load with the whole profile in force, and leaves one that passes as it is', () => {
    const played = session({ revalidates }).complete(sharp());
    expect(played.view).toMatchObject({ offsets: revalidates, validated: true, failures: 0 });
    const alone = played.ordered.filter(({ trial }) => trial.cores.length === 1);
    expect(alone.map(({ trial }) => trial.offsets)).toEqual(Array(12).fill(revalidates));
  });

  it('finds by test the idle core behind a crash that names none', () => {
    const played = session({ revalidates }).finish(PASS, hostCrash());
    played.complete(sharp([-20, -22, -24, -15], ({ pattern }) => pattern === 'stop-and-go'));
    expect(played.view.offsets).toEqual({ ...revalidates, 3: expect.toSatisfy((offset) => offset >= -15) });
  });

  it('backs off only the core that fails, and repeats no check of another', () => {
    const played = session({ revalidates }).complete(sharp([-20, -22, -15, -26]));
    expect(played.view.offsets).toEqual({ ...revalidates, 2: expect.toSatisfy((offset) => offset >= -15) });
    expect([0, 1, 3].map((core) => trialsOf(played, core).length)).toEqual([3, 3, 3]);
  });
});

describe('a warm start', () => {
  const first = session().complete(sharp());
  const warmStart = warmStartFrom(first.state);
  const inContext = (changes) => ({ ...TWO_DIES, context: { ...TWO_DIES.context, id: 'new', ...changes } });

  it('saves trials after a change of context', () => {
    const played = session({ warmStart, inventory: inContext({}) }).complete(sharp());
    expect(played.view.trials).toBeLessThan(first.view.trials);
    expectSafe(played);
  });

  it('is not used on another CPU', () => {
    const played = session({ warmStart, inventory: inContext({ cpu: 'Other' }) }).complete(sharp());
    expect(played.ordered.map(({ trial }) => trial)).toEqual(first.ordered.map(({ trial }) => trial));
  });

  it('from offsets that are far too deep still ends safe', () =>
    expectSafe(
      session({ warmStart: { offsets: { 0: -30, 1: -30 }, from: null } }).complete(sharp([-6, -8, -24, -26])),
      [-6, -8, -24, -26],
    ));

  it('from offsets for cores that the host lacks is refused', () => {
    const { view } = session({ warmStart: { offsets: { 9: -10 }, from: null } });
    expect(view).toMatchObject({ status: 'failed', reason: expect.stringContaining('core 9') });
  });
});

describe("the fleet's lessons", () => {
  const { events, view } = session().complete(sharp());
  const taught = (...sessions) => {
    const lessons = new FleetLessons();
    for (const [id, some] of sessions.entries()) for (const event of some) lessons.take(`${id}`, event);
    return lessons;
  };

  it('count each session once, by its latest revision, and for its own kind of CPU only', () => {
    const lessons = taught(events, events);
    expect(lessons.for('new', 'Ryzen').volume).toEqual([2, 2 * (view.trials - 1)]);
    expect(lessons.for('new', 'Other').volume).toEqual([]);
  });

  it('leave out those of the session that asks', () => {
    expect(taught(events, events.slice(0, -1)).for('1', 'Ryzen').volume[0]).toBe(1);
  });

  it('count no study as under way once its session has ended', () => {
    const studying = events.slice(0, events.findIndex(({ revision }) => revision?.study) + 1);
    expect(taught(studying).for('new', 'Ryzen').studies[1]).toBe(1);
    expect(taught([...studying, events.at(-1)]).for('new', 'Ryzen').studies[1]).toBe(0);
  });
});
