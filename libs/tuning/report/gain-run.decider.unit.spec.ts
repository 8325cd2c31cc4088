import { describe, expect, it } from 'vitest';
import { GainOptions, outcomeOf } from '#libs/contracts';
import { replay } from '../decider.ts';
import { gainRunDecider } from './gain-run.decider.ts';

const inventory = { context: { id: 'c', baseline: { 0: 0 } }, cores: [{ core: 0 }], backends: [{ name: 'stress-ng' }] };
const START = {
  type: 'Start',
  id: 'r',
  host: 'h',
  options: GainOptions.parse({ rounds: 3 }),
  inventory,
  profile: { 0: -9 },
};
const PASS = outcomeOf('pass', { measurement: { opsPerSecond: 1, watts: null, celsius: null } });
const INTERRUPTED = outcomeOf('inconclusive', { cause: 'interrupted' });

/** Gives the sides that were run, A for the baseline and B for the profile, and the ending. */
function run(outcomeAt: (trial: number) => object) {
  let state = replay(gainRunDecider, gainRunDecider.decide(START, gainRunDecider.initialState()));
  let sides = '';
  while (state.pending) {
    const { orderId, work } = state.pending;
    const report = { orderId, result: { kind: 'trial', outcome: outcomeAt(sides.length) } };
    sides += work.trial.offsets[0] === 0 ? 'A' : 'B';
    state = replay(gainRunDecider, gainRunDecider.decide({ type: 'Report', report }, state), state);
  }
  return { sides, ...state.ending };
}

describe('a report', () => {
  it('warms up, and then alternates in rounds of ABBA', () => {
    expect(run(() => PASS)).toEqual({ sides: 'AABBAABBAABBA', status: 'completed', reason: null });
  });

  it('repeats a run that was interrupted, but not for ever', () => {
    expect(run((trial) => (trial === 2 ? INTERRUPTED : PASS))).toMatchObject({ sides: 'AABBBAABBAABBA' });
    expect(run(() => INTERRUPTED)).toMatchObject({ sides: 'AAAA', status: 'failed' });
  });

  it('counts no work that failed its check, and warns of the profile', () => {
    const ended = run((trial) => (trial === 2 ? { ...PASS, verdict: 'computation' } : PASS));
    expect(ended).toEqual({ sides: 'AAB', status: 'failed', reason: expect.stringMatching(/Do not use this profile/) });
  });

  it.each([
    [{ profile: { 0: 0 } }, /nothing to compare/],
    [{ inventory: { ...inventory, backends: [] } }, /needs stress-ng/],
  ])('is refused where it could show nothing', (change, message) => {
    expect(() => gainRunDecider.decide({ ...START, ...change }, gainRunDecider.initialState())).toThrow(message);
  });
});
