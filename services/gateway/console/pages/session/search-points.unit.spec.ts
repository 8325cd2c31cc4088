import { describe, expect, it } from 'vitest';
import { outcomeOf } from '#libs/contracts';
import { searchPoints } from './search-points.ts';

const cores = [0, 1, 2].map((core) => ({ core, ccd: Number(core === 1) }));
const session = { options: { strategy: 'adaptive' }, context: null, cores };
const trial = (cores, verdict, known = {}) => ({
  trial: { cores },
  offsets: { 0: -10, 1: cores.includes(1) ? -20 : 0, 2: -12 },
  outcome: outcomeOf(verdict, known),
  hostSeconds: 60,
});

describe("a core's search", () => {
  it('shows a failure only on the core that it is charged to, loaded or not', () => {
    const trials = [
      trial([0, 1], 'computation', { blamedCore: 1 }),
      trial([0], 'mce', { blamedCore: 1, blamedOffset: -25 }),
    ];
    expect(searchPoints(trials, 0, 'own', session)).toMatchObject([{ kind: 'no-evidence' }, { kind: 'no-evidence' }]);
    expect(searchPoints(trials, 1, 'own', session)).toMatchObject([
      { kind: 'failure', offset: -20 },
      { kind: 'failure', offset: -25 },
    ]);
  });

  it("shows a failure on the loaded cores of the named one's die too, where the search counts it so", () => {
    const kindOn = (more) =>
      searchPoints([trial([0, 2], 'computation', { blamedCore: 2 })], 0, 'own', { ...session, ...more })[0].kind;
    expect([{}, { byEarlierSearch: true }, { options: { strategy: 'classic' } }].map(kindOn)).toEqual([
      'failure',
      'no-evidence',
      'no-evidence',
    ]);
  });

  it('never shows an inconclusive trial as a pass or a failure', () => {
    const trials = ['pass', 'inconclusive', 'setup-error', 'crash'].map((verdict) => trial([0], verdict));
    expect(searchPoints(trials, 0, 'own', session).map(({ kind }) => kind)).toEqual([
      'pass',
      'no-evidence',
      'no-evidence',
      'crash',
    ]);
  });

  it("counts other cores' trials on the session's clock only", () => {
    const trials = [trial([0], 'pass'), trial([1], 'pass')];
    expect(searchPoints(trials, 1, 'own', session)).toMatchObject([{ seconds: 60, number: 2 }]);
    expect(searchPoints(trials, 1, 'session', session)).toMatchObject([{ seconds: 120, number: 2 }]);
  });
});
