import { describe, expect, it } from 'vitest';
import { stepsToOnset } from './curve.ts';
import { curveLessonOf, fitCurve, nearbyLessonOf } from './curve-fit.ts';
import { added, NO_LESSONS } from './lessons.ts';
import { STUDY } from './state.ts';

const RISK = 0.02;
const [GENTLE, STEEP] = [
  { growth: 1.4, firstFailureSeconds: 500 },
  { growth: 2.5, firstFailureSeconds: 400 },
];

/** A climb to a limit of -20, with each failure at its mean time, and a long pass at the top. */
function lessonOf({ growth, firstFailureSeconds }) {
  const common = { number: 1, purpose: STUDY, cores: [0], durationSeconds: 1500, hostCrashed: false, isMeasured: true };
  const failureAt = (past) => ({
    ...common,
    offset: -20 - past,
    verdict: 'computation',
    seconds: firstFailureSeconds / growth ** (past - 1),
  });
  const found = { ...failureAt(5), purpose: 'search_core' };
  const logs = curveLessonOf(
    [found, ...[5, 4, 3, 2, 1].map(failureAt), { ...common, offset: -20, verdict: 'pass', seconds: 1500 }],
    null,
  );
  return logs.map((log) => log - Math.max(...logs));
}

function fleetOf(...curves) {
  const lessons = curves.map(lessonOf);
  const total = (lists) => lists.reduce((sum, list) => added(sum, list, 40), []);
  return { curve: total(lessons), curveNearby: total(lessons.map(nearbyLessonOf)) };
}

const marginOf = (fitted) => stepsToOnset(fitted) + fitted.doubtSteps;

describe('the failure curve', () => {
  it('is taken to be worse than any likely one while nothing is known', () => {
    expect(marginOf(fitCurve([], NO_LESSONS, RISK))).toBeGreaterThan(stepsToOnset(GENTLE) + 3);
  });

  it.each([GENTLE, STEEP])('is learned from the studies of other hosts, for a growth of $growth', (curve) => {
    const fitted = fitCurve([], fleetOf(curve), RISK);
    expect(fitted).toMatchObject({ growth: expect.closeTo(curve.growth, 0), chipsDiffer: false });
    expect(Math.abs(marginOf(fitted) - stepsToOnset(curve))).toBeLessThan(1.5);
  });

  it('is not averaged over chips that differ', () => {
    const abrupt = { growth: 2.8, firstFailureSeconds: 100 };
    const fitted = fitCurve(lessonOf(GENTLE), fleetOf(GENTLE, abrupt, abrupt), RISK);
    expect(fitted.chipsDiffer).toBe(true);
    expect(marginOf(fitted)).toBeGreaterThan(stepsToOnset(GENTLE) - 0.5);
  });
});
