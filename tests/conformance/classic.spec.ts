import { describe, expect, it } from 'vitest';
import { TuningOptions } from '#libs/contracts';
import { readFleetFile } from '#libs/emulator';
import { simulateFleet } from '#libs/simulation';
import { needShared, shared } from '../support/requirements.ts';

async function summaryAt(guardBand) {
  const fleet = await readFleetFile(shared('fleets', 'reference-100.json'));
  return simulateFleet(fleet, TuningOptions.parse({ strategy: 'classic', guardBand }), 1).summary;
}

const distance = (actual, expected) => Math.abs(actual - expected);

describe('the classic search on the reference fleet', () => {
  it.for([
    { guardBand: 14, hours: 7.0, reboots: 7.6, steps: 9.5, stable: 0.96 },
    { guardBand: 10, hours: 8.1, reboots: 8.6, steps: 5.4, stable: 0.74 },
  ])('lands near the reference figures with a guard band of $guardBand', async (row, context) => {
    needShared(context);
    const summary = await summaryAt(row.guardBand);
    expect(summary.completed).toBe(100);
    expect(distance(summary.meanHours, row.hours)).toBeLessThan(0.1 * row.hours);
    expect(distance(summary.meanReboots, row.reboots)).toBeLessThan(0.1 * row.reboots);
    expect(distance(summary.meanStepsGivenUp, row.steps)).toBeLessThan(0.5);
    expect(distance(summary.stableShare, row.stable)).toBeLessThan(0.05);
  });

  // Here the cost is that of restarted validations, and it comes out about a third below the reference.
  it('is as unstable as the reference with a guard band of 5, and costs no more', async (context) => {
    needShared(context);
    const summary = await summaryAt(5);
    expect(distance(summary.meanStepsGivenUp, 1.5)).toBeLessThan(0.5);
    expect(distance(summary.stableShare, 0.02)).toBeLessThan(0.05);
    expect(summary.meanHours).toBeLessThan(33.7);
    expect(summary.meanReboots).toBeLessThan(23.6);
  });
});
