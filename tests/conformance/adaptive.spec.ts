import { expect, it } from 'vitest';
import { TuningOptions } from '#libs/contracts';
import { readFleetFile } from '#libs/emulator';
import { simulateFleet } from '#libs/simulation';
import { needShared, shared } from '../support/requirements.ts';

it('the adaptive search meets its targets on the reference fleet', { timeout: 300_000 }, async (context) => {
  needShared(context);
  const fleet = await readFleetFile(shared('fleets', 'reference-100.json'));
  const { summary } = simulateFleet(fleet, TuningOptions.parse({}), 1);
  expect(summary.stableShare).toBeGreaterThanOrEqual(0.98);
  expect(summary.meanHours).toBeLessThanOrEqual(2.8);
  expect(summary.meanReboots).toBeLessThanOrEqual(5);
  expect(summary.meanStepsGivenUp).toBeLessThanOrEqual(4.75);
});
