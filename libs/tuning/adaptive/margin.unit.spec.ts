import { describe, expect, it } from 'vitest';
import { Explanation } from '#libs/contracts';
import { explainSession, FleetLessons } from '../session/index.ts';
import {
  asksOf,
  chip,
  conclusionOf,
  marginOf,
  REQUESTS,
  session,
  TWO_DIES,
  VOLTS_PER_STEP,
} from './adaptive.fixture.ts';
import { combined, NO_LESSONS } from './lessons.ts';
import { rateAt, stepsAboveEdge } from './tail.ts';

const tuned = (scene, silicon = chip()) => session(scene).complete(silicon);
const plain = tuned();
const { lessons } = plain.events.findLast(({ type }) => type === 'SearchAssessed').assessment;

describe('the tail', () => {
  it.each([
    [3, 1.3499e-3],
    [6, 9.8659e-10],
  ])('is that of a normal distribution, %i deviations out', (deviations, share) => {
    const edgeDeviations = 2.128;
    expect(rateAt(5 * (deviations - edgeDeviations)) / share).toBeCloseTo(1, 1);
    expect(stepsAboveEdge(share)).toBeCloseTo(5 * (deviations - edgeDeviations), 1);
  });
});

describe('the margin', () => {
  it.each([0.1, 2, 20])('keeps the claimed risk within an accepted %d percent, by less than a step', (riskPercent) => {
    const { view } = tuned({ options: { riskPercent } });
    expect(view.riskPercent).toBeLessThanOrEqual(riskPercent);
    expect(view.riskPercent).toBeGreaterThan(riskPercent / 4);
  });

  it('adds a guard band only when one is given', () => {
    expect(asksOf(tuned({ options: { guardBand: 3 } }))).toEqual(asksOf(plain).map((steps) => steps + 3));
  });

  it('is wider with only stress-ng, and the report says why', () => {
    const played = tuned({ inventory: { ...TWO_DIES, backends: [TWO_DIES.backends[1]] } });
    expect(played.view).toMatchObject({ status: 'completed', loadsNotCovered: ['heavy'] });
    expect(explainSession(played.state)).toMatchObject({
      grounds: { assumed: { margin: { uncoveredSteps: 15 } } },
      loadsNotCovered: [{ remedy: expect.stringContaining('mprime') }],
    });
  });

  it('is wider when time ran out before every load had run', () => {
    expect(conclusionOf(tuned({ options: { budgetSeconds: 1500 } })).margin.uncoveredSteps).toBeGreaterThan(0);
  });

  it('claims more than was accepted where BIOS offsets leave no room for it', () => {
    const baseline = Object.fromEntries(REQUESTS.map((_, core) => [core, -24]));
    const { view } = tuned({ inventory: { ...TWO_DIES, context: { ...TWO_DIES.context, baseline } } });
    expect(view.riskPercent).toBeGreaterThan(50);
  });

  it('does not take offset 0 for safe on a chip that fails above it', () => {
    const baseline = Object.fromEntries(REQUESTS.map((_, core) => [core, 10]));
    const inventory = { ...TWO_DIES, context: { ...TWO_DIES.context, baseline } };
    const failsAbove0 = chip(() => 6);
    expect(tuned({ inventory }, failsAbove0).view.riskPercent).toBeGreaterThan(50);
    expect(tuned({ inventory }).view.riskPercent).toBeLessThanOrEqual(2);
  });

  it('keeps the rail up for a die that has no room for its own', () => {
    const played = tuned(
      {},
      chip((_, core) => (core < 4 ? -10 : -40)),
    );
    expect(Object.values(played.view.offsets).slice(0, 4)).toEqual([0, 0, 0, 0]);
    expect(asksOf(played)[5]).toBeGreaterThanOrEqual(-10 + marginOf(played));
  });

  it('does not shrink however many hosts have taught the same', () => {
    const played = tuned({
      lessons: combined(NO_LESSONS, { ...lessons, predictedFailures: lessons.failures }, 10_000),
    });
    expect(Math.min(...asksOf(played))).toBeGreaterThanOrEqual(Math.min(...asksOf(plain)));
  });

  it('widens when the fleet fails more often than was predicted, and not for what chance explains', () => {
    const after = (failures) =>
      tuned({ lessons: { ...NO_LESSONS, sessions: 9, trials: 900, predictedFailures: 40, failures } });
    expect(marginOf(after(50))).toBe(marginOf(plain));
    expect(marginOf(after(160))).toBeGreaterThanOrEqual(marginOf(plain) + 2);
    expect(explainSession(after(160).state).grounds.calibration.fleet.disagrees).toBe(true);
  });
});

describe('an explanation', () => {
  const explanation = Explanation.parse(explainSession(plain.state));
  const passes = plain.ordered.filter(
    (_, index) => plain.events.filter(({ type }) => type === 'TrialFinished')[index].outcome.verdict === 'pass',
  );

  it('gives the load that passed at the frontier or beyond, and the bound that follows', () => {
    const { frontier } = conclusionOf(plain);
    const clean = passes.filter(({ trial }) => trial.cores.every((core) => trial.offsets[core] <= frontier[core]));
    const hours = clean.reduce((sum, { trial }) => sum + trial.durationSeconds, 0) / 3600;
    const { atFrontier, atProfile } = explanation.grounds.observed;
    expect(atFrontier.hours).toBeCloseTo(hours, 1);
    expect(atFrontier.maxFailuresPerHour).toBeCloseTo(3 / hours, 1);
    expect(atProfile.hours).toBeGreaterThan(hours);
  });

  it('sets the failures that were predicted beside those that came', () => {
    const predicted = plain.ordered.reduce((sum, { failureChance }) => sum + failureChance, 0);
    expect(explanation.grounds.calibration.session).toMatchObject({
      predictedFailures: expect.closeTo(predicted, 1),
      observedFailures: plain.view.failures,
    });
  });

  it("gives the rail's fall as it was read, or else as a guess", () => {
    const millivolts = Math.round(1000 * VOLTS_PER_STEP * (Math.max(...REQUESTS) - Math.max(...asksOf(plain))));
    expect(explanation.saving).toEqual({ millivolts, isMeasured: true });
    expect(tuned({}, chip(undefined, { readable: false })).view.saving.isMeasured).toBe(false);
  });
});

describe("the fleet's lessons", () => {
  const taught = (...sessions) => {
    const fleet = new FleetLessons();
    for (const [id, events] of sessions.entries()) for (const event of events) fleet.take(`${id}`, event);
    return fleet;
  };

  it('count each session once, by its latest assessment, and for its own kind of CPU only', () => {
    const fleet = taught(plain.events, plain.events);
    expect(fleet.for('new', 'Ryzen')).toEqual(combined(lessons, lessons));
    expect(fleet.for('new', 'Other')).toEqual(NO_LESSONS);
  });

  it('leave out those of the session that asks', () => {
    expect(taught(plain.events, plain.events.slice(0, -1)).for('1', 'Ryzen')).toEqual(lessons);
  });

  it('spare a later host trials and failures, by the load that binds and the place of its edge', () => {
    const lightBinds = chip(({ load }) => (load.mode === 'SSE' && load.fft === 'LARGE' ? -22 : -32));
    const first = tuned({}, lightBinds);
    const later = tuned({ lessons: taught(...Array(8).fill(first.events)).for('new', 'Ryzen') }, lightBinds);
    expect(later.ordered.find(({ purpose }) => purpose === 'whole_die').trial.load).toMatchObject({
      mode: 'SSE',
      fft: 'LARGE',
    });
    expect(later.view.failures).toBeLessThan(first.view.failures);
    expect(later.view.trials).toBeLessThan(first.view.trials);
  });
});
