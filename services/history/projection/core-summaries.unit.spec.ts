import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { outcomeOf } from '#libs/contracts';
import { chip, conclusionOf, REQUESTS, session } from '../../../libs/tuning/adaptive/adaptive.fixture.ts';
import { hostCrash, PASS, started, wrongResult } from '../../../libs/tuning/session/session.fixture.ts';
import { limitOf, searchOf, summariseCores } from './core-summaries.ts';
import { addTrial, EMPTY_TALLY } from './tally.ts';

const late = (blamedOffset) => outcomeOf('mce', { blamedCore: 0, blamedOffset, loadSeconds: 3 });

function limitsOf({ events, ordered, state }) {
  const finished = events
    .filter(({ type }) => type === 'TrialFinished')
    .map((result, index) => ({ ...ordered[index], ...result, offsets: ordered[index].trial.offsets }));
  return summariseCores(finished.reduce(addTrial, EMPTY_TALLY), null, searchOf(state)).map(({ limit }) => limit);
}

describe("a classic session's limit for a core that was confirmed at -10", () => {
  const confirmed = () =>
    started({ options: { guardBand: 3 } }).finish(PASS, PASS, PASS, wrongResult(0), wrongResult(0), PASS);

  it.each([
    ['is traced to a deeper offset', late(-11)],
    ['is traced to none', late(null)],
  ])('is taken back, as the tuner does, by a late machine check that %s', (_, outcome) => {
    const session = confirmed().finish(outcome).complete();
    expect(session.view.offsets[0]).toBe(-9 + 3);
    expect(limitsOf(session)[0]).toBe(-9);
  });

  it('is not moved by a failure in validation', () => {
    const session = confirmed();
    while (!session.view.stage.startsWith('validation')) session.finish(PASS);
    expect(limitsOf(session.finish(wrongResult(0)).complete())[0]).toBe(-10);
  });
});

describe("an adaptive session's limits", () => {
  const limitsIn = ({ state }) => REQUESTS.map((_, core) => limitOf(core, {}, searchOf(state)));

  it('are the frontier, where failures set it', () => {
    const played = session().complete(chip());
    const frontier = Object.values(conclusionOf(played).frontier);
    expect(limitsIn(played)).toEqual(frontier.map((limit) => ({ limit, atFloor: false })));
  });

  it.each([
    ['one core of each die reached the floor', { maxOffset: -20 }],
    ['time ran out', { budgetSeconds: 1000 }],
  ])('are only bounds, and no deeper than what passed, where %s before any failure', (_, options) => {
    const played = session({ options }).complete(chip(() => -99));
    const frontier = Object.values(conclusionOf(played).frontier);
    expect(Math.max(...frontier)).toBeGreaterThan(played.view.options.maxOffset);
    expect(limitsIn(played)).toEqual(frontier.map((limit) => ({ limit, atFloor: true })));
  });
});

it('never shows a core deeper than the classic search holds it to be', () => {
  const failures = [wrongResult(0), wrongResult(), hostCrash(), hostCrash(1), late(null), late(-10), late(-30)];
  const outcome = fc.oneof({ arbitrary: fc.constant(PASS), weight: 3 }, fc.constantFrom(...failures));
  const rule = fc.property(
    fc.array(outcome, { maxLength: 30, size: 'max' }),
    fc.constantFrom(1, 5),
    (outcomes, fineStep) => {
      const session = started({ options: { fineStep, autoValidate: false } });
      for (const next of outcomes) if (session.work?.kind === 'trial') session.finish(next);
      for (const [core, limit] of limitsOf(session).entries()) {
        const { bestOffset } = session.view.cores[core];
        const { failedAt } = session.state.search.cores[core];
        expect(limit ?? Infinity).toBeGreaterThanOrEqual(bestOffset ?? -Infinity);
        expect(limit ?? Infinity).toBeGreaterThan(failedAt ?? -Infinity);
      }
    },
  );
  fc.assert(rule, { seed: 1, numRuns: 200 });
});
