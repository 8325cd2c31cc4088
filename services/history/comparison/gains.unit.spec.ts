import { describe, expect, it } from 'vitest';
import { fleetFigures, hostFigures } from './gains.ts';

const WARM_UP = 1e6;
const withWatts = (watts: (number | null)[]) =>
  hostFigures([WARM_UP, ...watts].map((each) => ({ opsPerSecond: 1000, watts: each, celsius: null })));
const rounds = (...profiles: number[]) => withWatts(profiles.flatMap((profile) => [100, profile, profile, 100]));

describe("a host's figures", () => {
  it("give the rounds' changes a t interval", () => {
    const { watts, opsPerJoule, opsPerSecond } = rounds(89, 90, 91);
    // Student's T has its 95% point at 4.303 with two degrees of freedom.
    expect(watts.change.interval.high).toBeCloseTo(-10 + 4.303 / Math.sqrt(3), 2);
    expect(watts.baseline).toEqual({ mean: 100, deviation: 0 });
    expect([watts, opsPerJoule, opsPerSecond].map(({ verdict }) => verdict)).toEqual([
      'lower',
      'higher',
      'within-noise',
    ]);
  });

  it('take neither scatter nor a steady drift for a gain', () => {
    expect(rounds(90, 104, 97).watts.verdict).toBe('within-noise');
    expect(withWatts(Array.from({ length: 12 }, (_, run) => 100 + run)).watts.change.mean).toBe(0);
  });

  it('are absent where a sensor was, even for one run', () => {
    expect(withWatts([null, ...Array(11).fill(100)])).toMatchObject({ watts: null, opsPerJoule: null, celsius: null });
  });
});

describe("the fleet's figures", () => {
  const host = (profile: number, simulated: boolean) => ({ figures: rounds(profile, profile, profile), simulated });

  it('are means over hosts, which need three for a verdict', () => {
    const { watts } = fleetFigures([89, 90, 91].map((profile) => host(profile, true)));
    expect(watts).toMatchObject({ hosts: 3, profile: { mean: 90, deviation: 1 }, verdict: 'lower' });
  });

  it('leave out emulated hosts once there is a real one', () => {
    const { watts } = fleetFigures([host(50, true), host(90, false)]);
    expect(watts).toMatchObject({ hosts: 1, profile: { mean: 90 }, verdict: 'unknown' });
  });
});
