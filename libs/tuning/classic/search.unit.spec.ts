import { describe, expect, it } from 'vitest';
import { outcomeOf } from '#libs/contracts';
import { hostCrash, inventoryOf, limits, PASS, started, wrongResult } from '../session/session.fixture.ts';

const searchOf = (options, limit) => started({ options }).run(limits(limit)).searched(0);
const confirming = (options = {}) =>
  started({ options: { startOffset: -10, maxOffset: -10, ...options } }).finish(PASS);

describe('the search of one core', () => {
  it('goes coarse to the first failure, fine from the last pass, then confirms', () => {
    const session = started().run(limits(-12));
    expect(session.searched(0)).toEqual([0, -5, -10, -15, -11, -12, -13, -12]);
    expect(session.ordered.slice(3, 8).map(({ purpose, trial }) => `${purpose} ${trial.durationSeconds}`)).toEqual([
      'coarse_search 60',
      ...Array(3).fill('fine_search 60'),
      'confirming 300',
    ]);
  });

  it('does not try the failed coarse offset again', () => {
    expect(searchOf({ fineStep: 2 }, -4)).toEqual([0, -5, -2, -4, -4]);
    expect(searchOf({ coarseStep: 2 }, -1)).toEqual([0, -2, -1, -1]);
  });

  it("stops at the max offset, and keeps it and the start within the CPU's range", () => {
    expect(searchOf({ maxOffset: -7 }, -60)).toEqual([0, -5, -7, -7]);
    expect(searchOf({ coarseStep: 14 }, -60)).toEqual([0, -14, -28, -30, -30]);
    expect(searchOf({ startOffset: -45 }, -60)).toEqual([-30, -30]);
  });

  it('retreats from a first offset that fails', () => {
    expect(searchOf({ startOffset: -20 }, -11)).toEqual([-20, -15, -10, -11, -12, -11]);
  });

  it('starts from the offset a core has now, if told to', () => {
    const session = started({ options: { inheritCurrent: true }, current: { 0: -18, 1: -7 } }).run(limits(-18, -7));
    expect([session.searched(0), session.searched(1)]).toEqual([
      [-18, -23, -19, -18],
      [-7, -12, -8, -7],
    ]);
  });

  it('keeps every other core at its BIOS offset', () => {
    expect(started({ inventory: inventoryOf([0, 0], [-3, -4]) }).finish(PASS).trial.offsets).toEqual({ 0: -5, 1: -4 });
  });

  it('shows all seven phases', () => {
    const session = started({ options: { testOrder: 'round_robin', maxConfirmRetries: 0 } });
    const phases = new Set();
    session.run((trial, purpose) => {
      for (const { phase } of session.view.cores) phases.add(phase);
      return limits(...Array(2).fill(purpose === 'confirming' ? -2 : -3))(trial, purpose);
    });
    expect(phases.size).toBe(7);
  });
});

describe('a confirmation', () => {
  it.each([
    [0, [-9, -8, -7]],
    [2, [-10, -9, -9]],
    [3, [-10, -10, -9]],
  ])('backs off one fine step after %i failures at one offset', (maxConfirmRetries, offsets) => {
    const session = confirming({ maxConfirmRetries }).finish(wrongResult(0), wrongResult(0), wrongResult(0));
    expect(session.searched(0).slice(2)).toEqual(offsets);
  });

  it.each([hostCrash(), outcomeOf('crash', { cause: 'process-died' })])('is not retried after $cause', (crash) => {
    const session = confirming().finish(crash);
    expect(session.trial.offsets[0]).toBe(-9);
    expect(session.events.map(({ type }) => type)).not.toContain('TrialSkipped');
  });
});

describe('a core that fails with nothing left to back off', () => {
  it('leaves the session unproven, once the others are searched', () => {
    const session = started().run(limits(1, -5));
    expect(session.view).toMatchObject({
      status: 'unproven',
      offsets: null,
      reason: expect.stringMatching(/^Core 0 /),
    });
    expect(session.view.cores[1]).toMatchObject({ phase: 'confirmed', offset: -5 });
  });

  it('gets no second try at confirmation', () => {
    const session = started({ options: { maxOffset: 0 } }).finish(PASS, wrongResult(0));
    expect(session.run().view.status).toBe('unproven');
  });

  it('ends the session early when enough cores in a row fail their first offset', () => {
    const scene = { inventory: inventoryOf([0, 0, 0]), options: { startOffset: -10, abortOnConsecutiveFailures: 2 } };
    expect(started(scene).run(limits(-20, -5, -5)).view.status).toBe('failed');
    expect(started(scene).complete(limits(-5, -20, -5)).view.status).toBe('completed');
  });
});

describe('a failure that names an idle core', () => {
  const biosUndervolt = { inventory: inventoryOf([0, 0], [0, -12]) };

  it("takes back that core's pass of a moment ago, and the loaded core tries again", () => {
    const session = confirming().finish(PASS);
    const { trial } = session;
    session.finish(outcomeOf('mce', { blamedCore: 0 }));
    expect(session.view.cores[0]).toMatchObject({ offset: -9, bestOffset: null, lastVerdict: 'mce' });
    expect(session.finish(PASS).trial).toEqual(trial);
  });

  it('otherwise keeps that core shallower than the baseline it failed at', () => {
    const session = started(biosUndervolt).finish(wrongResult(1)).run();
    expect(session.searched(0).slice(0, 2)).toEqual([0, 0]);
    expect(session.searched(1)).toEqual([0, -5, -10, -11, -11]);
  });

  it('counts against the loaded core too if it was a crash', () => {
    expect(started(biosUndervolt).finish(PASS, hostCrash(1)).trial.offsets[0]).toBe(-1);
  });

  it('ends the session when that core fails at its baseline again', () => {
    expect(started(biosUndervolt).finish(wrongResult(1), wrongResult(1)).view).toMatchObject({
      status: 'unproven',
      reason: expect.stringContaining('Core 1 keeps failing at its BIOS offset of -12'),
    });
  });
});

describe('a machine check that the agent traces to an earlier offset', () => {
  const traced = (blamedOffset, loadSeconds = 3) => outcomeOf('mce', { blamedCore: 0, blamedOffset, loadSeconds });

  it('counts against the trial under way if that is shallower', () => {
    const session = started().finish(PASS, PASS, PASS, wrongResult(0), PASS, traced(-15)).run();
    expect(session.searched(0)).toEqual([0, -5, -10, -15, -11, -12, -11]);
  });

  it('takes back the pass that it belongs to, though the core has gone deeper since', () => {
    const session = started().finish(PASS, PASS, PASS, traced(-10, 0)).run();
    expect(session.searched(0)).toEqual([0, -5, -10, -15, -6, -7, -8, -9, -9]);
  });

  it('takes back a confirmation that it may stem from, though a deeper offset had failed just before', () => {
    const session = started().finish(PASS, PASS, PASS, wrongResult(0), wrongResult(0), PASS);
    expect(session.view.cores[0]).toMatchObject({ phase: 'confirmed', offset: -10 });
    expect(session.finish(traced(-11)).view.cores[0]).toMatchObject({ phase: 'confirming', offset: -9 });
  });

  it('is no failure at stock, and the trial there is run again', () => {
    const session = started().finish(PASS, wrongResult(0), wrongResult(0), traced(-5)).complete();
    expect(session.searched(0)).toEqual([0, -5, -1, 0, 0]);
    expect(session.view).toMatchObject({ status: 'completed', offsets: { 0: 0 } });
  });

  it('is none in validation either, where the guard band has taken the core to stock', () => {
    const session = started({ inventory: inventoryOf([0]) }).finish(PASS, PASS, wrongResult(0), wrongResult(0), PASS);
    const { trial } = session;
    expect(trial.offsets).toEqual({ 0: 0 });
    expect(session.finish(traced(-6)).trial).toEqual(trial);
  });
});

describe('the test order', () => {
  // Each core takes two trials here: one to search and one to confirm.
  it.each([
    ['sequential', '0011223344'],
    ['round_robin', '0123401234'],
    ['weakest_first', '0011223344'],
    ['ccd_alternating', '0303141422'],
    ['ccd_round_robin', '0314230412'],
  ])('%s takes the cores as %s', (testOrder, cores) => {
    const options = { testOrder, maxOffset: 0, autoValidate: false };
    const { ordered } = started({ inventory: inventoryOf([0, 0, 0, 1, 1]), options }).run();
    expect(ordered.map(({ trial }) => trial.cores).join('')).toBe(cores);
  });

  it('weakest_first turns to the core that is closest to confirmation', () => {
    const afterLateError = (testOrder) =>
      started({ inventory: inventoryOf([0, 0], [0, -12]), options: { testOrder } }).finish(wrongResult(1)).trial.cores;
    expect([afterLateError('sequential'), afterLateError('weakest_first')]).toEqual([[0], [1]]);
  });
});
