import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Clock } from '../host/host.ts';
import { WrappingEnergyMeter } from './energy-meter.ts';

const RANGE_JOULES = 65_532.610987;

function bench(startJoules = 0) {
  const state = { joules: startJoules, ms: 0, suspendedMs: 0, fails: false };
  const clock = { monotonicMs: () => state.ms, uptimeMs: () => state.ms + state.suspendedMs } as Clock;
  const readJoules = async () => (state.fails ? null : state.joules % RANGE_JOULES);
  const meter = new WrappingEnergyMeter(clock, [{ rangeJoules: RANGE_JOULES, readJoules }]);
  const run = (seconds: number, watts: number, change = {}) => {
    Object.assign(state, { ms: state.ms + 1000 * seconds, joules: state.joules + seconds * watts }, change);
    return meter.sample();
  };
  return { meter, run };
}

it('adds up any run of windows, however often the counter wraps', async () => {
  const window = fc.tuple(fc.integer({ min: 1, max: 60 }), fc.integer({ min: 1, max: 900 }));
  await fc.assert(
    fc.asyncProperty(fc.nat(65_532), fc.array(window, { minLength: 1, maxLength: 40 }), async (start, windows) => {
      const { meter, run } = bench(start);
      await meter.sample();
      for (const [seconds, watts] of windows) await run(seconds, watts);
      expect(meter.total().joules).toBeCloseTo(
        windows.reduce((sum, [seconds, watts]) => sum + seconds * watts, 0),
        3,
      );
    }),
    { seed: 299, numRuns: 100 },
  );
});

it.each([
  ['is long enough to hide a wrap', 400, 200, {}],
  ['held a suspend', 1, 200, { suspendedMs: 60_000 }],
  ['saw the counter reset', 1, 200, { joules: 3 }],
  ['saw the counter stand still', 1, 0, {}],
])('leaves out the energy and the time of a window that %s', async (_, seconds, watts, change) => {
  const { meter, run } = bench(30_000);
  await meter.sample();
  expect(await run(seconds, watts, change)).toBeNull();
  expect(meter.total()).toBeNull();
  await run(2, 100);
  expect(meter.total()).toEqual({ joules: expect.closeTo(200), seconds: 2 });
});

it('loses nothing to a read that fails', async () => {
  const { meter, run } = bench();
  await meter.sample();
  await run(1, 100, { fails: true });
  expect(await run(1, 100, { fails: false })).toEqual({ joules: 200, seconds: 2 });
});
