import { describe, expect, it } from 'vitest';
import { TuningOptions } from '#libs/contracts';
import { loadScenarios, missedTargets } from '../bench/tuning.scenarios.ts';
import { needShared } from '../support/requirements.ts';

// A sample of the tuning benchmark, which runs every scenario on 100 hosts and three seeds.
describe('the adaptive search meets its targets', () => {
  it.for([
    ['rail: one campaign', 20],
    ['rail: stress-ng only', 4],
    ['other: unreadable requests', 6],
    ['other: misleading requests', 6],
    ['hard limits: reference', 25],
  ])('on %s', async ([wanted, hosts], context) => {
    needShared(context);
    const { target, run } = (await loadScenarios()).find(({ name }) => name === wanted);
    const summary = run(TuningOptions.parse({}), 1, hosts);
    expect(missedTargets(summary, target, hosts), JSON.stringify(summary)).toEqual([]);
  });
});
