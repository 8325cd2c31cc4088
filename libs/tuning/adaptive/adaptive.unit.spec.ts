import { describe, expect, it } from 'vitest';
import { outcomeOf, SessionEvent } from '#libs/contracts';
import { replay } from '../decider.ts';
import { explainSession, sessionDecider, warmStartFrom } from '../session/index.ts';
import { hostCrash, inventoryOf, PASS, wrongResult } from '../session/session.fixture.ts';
import { asks, asksOf, chip, conclusionOf, marginOf, session, TWO_DIES, until } from './adaptive.fixture.ts';

const isLastCheck = ({ purpose }) => purpose === 'validation_together';
const trialsFor = (played, wanted) =>
  played.ordered.filter(({ purpose }) => purpose === wanted).map(({ trial }) => trial);
const plain = session().complete(chip());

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
    const { view } = session().run(chip(({ cores }) => (`${cores}` === '1' ? 10 : -30)));
    expect(view).toMatchObject({ status: 'failed', reason: expect.stringContaining('Core 1 fails') });
  });

  it('ends the search where the BIOS offsets are beyond the deepest to try, and a failure names no core', () => {
    const scene = { inventory: inventoryOf([0, 0], [-25, -25]), options: { maxOffset: -20, budgetSeconds: 3600 } };
    const { view } = session(scene).run(({ cores }) => (`${cores}` === '1' ? wrongResult() : PASS));
    expect(view).toMatchObject({ status: 'failed', failures: 1 });
  });
});

describe('the search', () => {
  it('makes all cores ask for the same voltage, a margin above what they need', () => {
    expect(asksOf(plain)).toEqual(Array(8).fill(-30 + marginOf(plain)));
  });

  it('runs every workload of every tool on each die', () => {
    const names = trialsFor(plain, 'whole_die')
      .filter(({ cores }) => cores[0] === 4)
      .map(({ load }) => `${load.backend} ${load.mode} ${load.fft}`);
    expect([...new Set(names)].sort()).toEqual([
      'mprime AVX2 LARGE',
      'mprime AVX2 SMALL',
      'mprime SSE LARGE',
      'mprime SSE SMALL',
      'stress-ng null null',
    ]);
  });

  const WEAKNESSES = [
    ['large transforms', ({ load }) => load.fft === 'LARGE' && load.mode === 'SSE'],
    ['one thread a core', ({ load, cores }) => load.threads === 'one' && cores.length > 1],
    ['waking from idle', ({ load }) => load.pattern === 'bursts'],
    ['half of its die', ({ cores }) => cores.length === 2],
    ['both dies at once', ({ cores }) => cores.length === 8],
    ['itself alone', ({ cores }) => cores.length === 1],
    ['stop-and-go on itself alone', ({ cores, load }) => cores.length === 1 && load.pattern === 'stop-and-go'],
  ];
  describe.each([true, false])('with requests readable: %s', (readable) => {
    it.each(WEAKNESSES)('finds a core that is weak only under %s', (_, shows) => {
      const need = (trial, core) => (core === 5 && shows(trial) ? -18 : -30);
      const played = session().complete(chip(need, { readable, crashes: true }));
      expect(played.view.status).toBe('completed');
      expect(asks(conclusionOf(played).frontier, 5)).toBeGreaterThanOrEqual(-18);
    });

    it('lets no core lean on a neighbour that asks for more', () => {
      const played = session().complete(chip(undefined, { readable }));
      expect(Math.min(...asksOf(played))).toBeGreaterThanOrEqual(-30 + marginOf(played));
    });
  });

  it('finds a need that only a warm chip has', () => {
    const played = session().complete(chip(({ durationSeconds }) => (durationSeconds > 120 ? -20 : -30)));
    expect(Math.min(...asksOf(played))).toBeGreaterThanOrEqual(-24 + marginOf(played));
  });

  it('orders no bursts from an agent that has none', () => {
    const played = session({ inventory: { ...TWO_DIES, agentFeatures: undefined } }).complete(chip());
    expect(new Set(played.ordered.map(({ trial }) => trial.load.pattern))).toEqual(new Set(['steady', 'stop-and-go']));
  });

  it('logs a chance of failing before every trial', () => {
    const chances = plain.ordered.map(({ failureChance }) => failureChance);
    expect(chances.every((chance) => chance >= 0 && chance <= 1)).toBe(true);
    expect(Math.max(...chances)).toBeGreaterThan(0.1);
  });

  it('reads the same from its stored events', () => {
    const stored = JSON.parse(JSON.stringify(plain.events)).map((event) => SessionEvent.parse(event));
    expect(explainSession(replay(sessionDecider, stored))).toEqual(explainSession(plain.state));
  });

  it.each([600, 1800, 2400])('gives a safe profile within a budget of %i s', (budgetSeconds) => {
    const played = session({ options: { budgetSeconds } }).complete(chip((_, core) => (core === 7 ? -22 : -30)));
    expect(played.view).toMatchObject({ status: 'completed', validated: true });
    expect(played.view.hostSeconds).toBeLessThanOrEqual(budgetSeconds + 1);
    expect(asksOf(played)[7]).toBeGreaterThanOrEqual(-22 + 14);
  });
});

describe('a chip that never fails', () => {
  const neverFails = (readable) => chip(() => -Infinity, { readable });
  const unproved = () => session({ qualified: 'unproved' });

  it('gets no profile while nothing shows that its offsets act', () => {
    const { view } = unproved().run(neverFails(false));
    expect(view).toMatchObject({
      status: 'unproven',
      offsets: null,
      riskPercent: null,
      reason: expect.stringContaining('ignoring'),
    });
  });

  it('gets no profile where its requests only scatter', () => {
    const scatter = [-12, 0, 3, 9, -10, -6, -2, 4];
    const { view } = unproved().run((trial, purpose) => {
      const offsets = purpose === 'requests' ? scatter : scatter.map(() => 0);
      return neverFails(true)({ ...trial, offsets });
    });
    expect(view).toMatchObject({ status: 'unproven', reason: expect.stringContaining('ignoring') });
  });

  it('is not said to ignore offsets that the budget left untried', () => {
    const { view } = session({ qualified: 'unproved', options: { budgetSeconds: 400 } }).run(neverFails(false));
    expect(view).toMatchObject({ status: 'unproven', reason: expect.stringContaining('larger budget') });
  });

  it('gets a margin from the end of the range once its requests follow them', () => {
    const played = unproved().complete(neverFails(true));
    expect(Math.min(...Object.values(conclusionOf(played).frontier))).toBe(-50);
    expect(Math.min(...Object.values(played.view.offsets))).toBe(-50 + marginOf(played));
  });
});

describe('a failure', () => {
  const atCore = (core) =>
    until(session(), ({ purpose, trial }) => purpose === 'single_core' && trial.cores[0] === core);
  const frontierBefore = conclusionOf(plain).frontier;

  it.each([
    ['names an idle core', wrongResult(0)],
    ['was logged between trials', outcomeOf('mce', { blamedCore: 0, loadSeconds: 0 })],
  ])("that %s is charged to that core's last trial", (_, outcome) => {
    const played = atCore(1).finish(outcome);
    const { cores } = explainSession(played.state);
    expect(cores[0].trials.at(-1)).toMatchObject({ verdict: outcome.verdict, seconds: null });
    expect(cores[1].trials).toEqual([]);
    expect(conclusionOf(played).frontier[0]).toBeGreaterThan(frontierBefore[0]);
  });

  it('that could stem from a deeper offset is charged to the trial under way, however often it comes', () => {
    const played = session().complete((trial) => {
      const outcome = chip()(trial);
      return outcome.verdict === 'pass' ? outcome : { ...outcome, verdict: 'mce', blamedOffset: -50 };
    });
    expect(Math.min(...asksOf(played))).toBeGreaterThanOrEqual(-30 + marginOf(played));
  });

  it("that is traced to a trial which has one already is charged to that core's retry", () => {
    const late = outcomeOf('mce', { blamedCore: 0, blamedOffset: frontierBefore[0], loadSeconds: 12 });
    const played = atCore(1).finish(late, PASS);
    const retried = conclusionOf(played).frontier[0];
    expect(played.finish(late).view.status).toBe('running');
    expect(conclusionOf(played).frontier[0]).toBeGreaterThan(retried);
  });

  it('of an idle core at stock, time and again, ends the session', () => {
    const idle = outcomeOf('mce', { blamedCore: 0, loadSeconds: 0 });
    const { view } = atCore(1).run(() => idle);
    expect(view).toMatchObject({ status: 'failed', reason: expect.stringContaining('Core 0 fails') });
  });
});

describe('the last check', () => {
  it('runs the whole profile under several loads and on several sets of cores', () => {
    const checks = trialsFor(plain, 'validation_together');
    expect(checks.map(({ offsets }) => offsets)).toEqual(checks.map(() => plain.view.offsets));
    expect(new Set(checks.map(({ load }) => JSON.stringify(load))).size).toBeGreaterThanOrEqual(5);
    expect(new Set(checks.map(({ cores }) => `${cores}`)).size).toBeGreaterThanOrEqual(5);
  });

  it('believes one machine check that was traced to the frontier, and no second', () => {
    const late = () =>
      outcomeOf('mce', { blamedCore: 7, blamedOffset: conclusionOf(plain).frontier[7], loadSeconds: 9 });
    const once = () => until(until(session(), isLastCheck).finish(late()), isLastCheck);
    expect(once().complete(chip()).view.offsets[7]).toBeLessThanOrEqual(plain.view.offsets[7] + 3);
    expect(once().finish(late()).complete(chip()).view.offsets[7]).toBe(0);
  });

  it('when it fails, counts a whole margin from where it did, and starts over', () => {
    const played = until(session(), isLastCheck).finish(PASS);
    const failed = played.trial.offsets;
    played.finish(hostCrash()).complete(chip());
    for (const [core, offset] of Object.entries(played.view.offsets)) {
      expect(offset).toBeGreaterThanOrEqual(Math.min(0, failed[core] + marginOf(played)));
    }
    expect(trialsFor(played, 'validation_together')).toHaveLength(2 + trialsFor(plain, 'validation_together').length);
  });
});

describe('validating a profile again', () => {
  const revalidates = { 0: -20, 1: -24, 2: -17, 3: -21, 4: -26, 5: -29, 6: -25, 7: -22 };

  it('leaves one that passes as it is, and claims no risk for it', () => {
    const played = session({ revalidates }).complete(chip());
    expect(played.view).toMatchObject({ offsets: revalidates, validated: true, failures: 0, riskPercent: null });
    for (const { trial } of played.ordered.slice(1)) {
      for (const core of trial.cores) expect(trial.offsets[core]).toBe(revalidates[core]);
    }
  });

  it('does not crash the host for every step that a profile is too deep', () => {
    const played = session({ revalidates }).complete(chip(() => -8, { crashes: true }));
    expect(played.view.reboots).toBeLessThanOrEqual(8);
    expect(asks(conclusionOf(played).frontier, 0)).toBeGreaterThanOrEqual(-8);
  });

  it('passes no profile on a budget that leaves loads untried', () => {
    const { view } = session({ revalidates, options: { budgetSeconds: 300 } }).run(chip());
    expect(view).toMatchObject({ status: 'unproven', reason: expect.stringContaining('larger budget') });
  });

  it('backs off from a failure that only a warm chip has', () => {
    const played = session({ revalidates }).complete(
      chip(({ durationSeconds }) => (durationSeconds > 120 ? -18 : -30)),
    );
    expect(played.view.failures).toBe(2);
    expect(Math.min(...asksOf(played))).toBeGreaterThanOrEqual(-18 + 14);
  });

  it.each([true, false])('backs off only the core that fails alone, by a whole margin (crash: %s)', (crashes) => {
    const played = session({ revalidates }).complete(
      chip(({ cores }) => (`${cores}` === '5' ? -15 : -30), { crashes }),
    );
    expect(played.view.offsets).toEqual({ ...revalidates, 5: expect.any(Number) });
    expect(asksOf(played)[5]).toBeGreaterThanOrEqual(-15 + 14);
  });
});

describe('a warm start', () => {
  const warmStart = warmStartFrom(plain.state);
  const inContext = (changes) => ({ ...TWO_DIES, context: { ...TWO_DIES.context, id: 'new', ...changes } });

  it('takes far less time after a change of context, and is no evidence', () => {
    const played = session({ warmStart, inventory: inContext({}) }).complete(chip(() => -27));
    expect(played.view.hostSeconds).toBeLessThan(0.7 * plain.view.hostSeconds);
    expect(Math.min(...asksOf(played))).toBeGreaterThanOrEqual(-27 + marginOf(played));
  });

  it('is not used on another CPU', () => {
    const played = session({ warmStart, inventory: inContext({ cpu: 'Other' }) }).complete(chip());
    expect(played.ordered.map(({ trial }) => trial)).toEqual(plain.ordered.map(({ trial }) => trial));
  });

  it('from offsets that are far too deep still ends safe', () => {
    const played = session({ warmStart: { offsets: { 0: -45, 1: -45 }, from: null } }).complete(chip(() => -20));
    expect(Math.min(...asksOf(played))).toBeGreaterThanOrEqual(-20 + marginOf(played));
  });

  it('from offsets for cores that the host lacks is refused', () => {
    const { view } = session({ warmStart: { offsets: { 9: -10 }, from: null } });
    expect(view).toMatchObject({ status: 'failed', reason: expect.stringContaining('core 9') });
  });
});
