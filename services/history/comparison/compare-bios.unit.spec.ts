import { describe, expect, it } from 'vitest';
import { TuningOptions } from '#libs/contracts';
import { createRandom } from '#libs/emulator';
import { compareBios } from './compare-bios.ts';
import { criticalT } from './estimate.ts';

const FLOOR = -30;

function session(
  host: string,
  bios: string,
  limits: number[],
  { options = {}, context = {}, failures = 0, warm = false, byEarlierSearch = false } = {},
) {
  return {
    id: `${host}/${bios}`,
    host,
    failures,
    warm,
    byEarlierSearch,
    context: { cpu: '5600X', board: 'b', bios, ...context },
    options: TuningOptions.parse({ strategy: 'classic', ...options }),
    cores: limits.map((limit, core) => ({ core, limit: Math.max(limit, FLOOR), atFloor: limit <= FLOOR })),
  };
}

const compare = (sessions) => compareBios({ bios: 'A' }, { bios: 'B' }, sessions.flat());
const three = (make) => ['x', 'y', 'z'].map(make);
const moved = (host: string, limits: number[], by: number, more = {}) => [
  session(
    host,
    'B',
    limits.map((limit) => limit + by),
    more,
  ),
  session(host, 'A', limits),
];

it.each([
  [1, 12.706],
  [2, 4.303],
  [3, 3.182],
  [4, 2.776],
  [9, 2.262],
  [30, 2.042],
  [1000, 1.962],
])("Student's T with %i degrees of freedom has its 95%% point at %f", (degrees, expected) =>
  expect(criticalT(degrees)).toBeCloseTo(expected, 3),
);

describe('a BIOS comparison', () => {
  it('takes its interval over hosts, however many cores each has', () => {
    const of = (cores: number) => compare([1, 2, 6].map((by) => moved(`h${by}`, Array(cores).fill(-20), by)));
    expect(of(16).shift).toEqual(of(2).shift);
    expect(of(16)).toMatchObject({ verdict: 'no-shift-found', hostCount: 3, coreCount: 48, shift: { mean: 3 } });
    expect(of(16).shift.interval.high).toBeCloseTo(3 + (4.303 * Math.sqrt(7)) / Math.sqrt(3), 2);
  });

  it('covers the true shift 19 times in 20 when the cores of a host err together', () => {
    const random = createRandom(1, 'coverage');
    const covers = Array.from({ length: 400 }, () => {
      const hosts = Array.from({ length: 6 }, (_, host) =>
        moved(`h${host}`, Array(8).fill(-15), Math.round(random.normal(2, 3))),
      );
      const { low, high } = compare(hosts).shift.interval;
      return low <= 2 && high >= 2;
    });
    expect(covers.filter(Boolean).length / covers.length).toBeCloseTo(0.95, 1);
  });

  it.each([
    [4, 'shallower'],
    [-4, 'deeper'],
    [0, 'no-shift-found'],
  ])('calls a shift of %i %s', (by, verdict) => {
    expect(compare(three((host) => moved(host, [-20, -12], by)))).toMatchObject({ verdict, shift: { mean: by } });
  });

  it('calls less than half a step no shift, however sure it is', () => {
    const comparison = compare(
      three((host) => [session(host, 'B', [-19, -20, -20]), session(host, 'A', [-20, -20, -20])]),
    );
    expect(comparison.shift.interval.low).toBeGreaterThan(0);
    expect(comparison.verdict).toBe('no-shift-found');
  });

  it('is too thin with two hosts, and gives no interval', () => {
    const comparison = compare([moved('x', [-20], 5), moved('y', [-20], 5), [session('z', 'A', [-20])]]);
    expect(comparison).toMatchObject({ verdict: 'too-thin', shift: { mean: 5, interval: null } });
    expect(comparison.leftOut).toEqual([{ reason: 'not-tuned-on-both', hosts: 1, examples: ['z'] }]);
  });

  it('does not let cores at the floor shrink the shift, and tells of those that left it', () => {
    const comparison = compare(three((host) => moved(host, [-20, -32, -45], 5)));
    expect(comparison).toMatchObject({ shift: { mean: 5 }, coreCount: 3, atFloor: { both: 3, onlyA: 3, onlyB: 0 } });
    expect(comparison.notes).toEqual([expect.stringContaining('3 cores held')]);
  });

  it.each([
    ['other-options', { options: { backend: 'y-cruncher' } }],
    ['other-options', { options: { confirmDurationSeconds: 900 } }],
    ['other-options', { options: { strategy: 'adaptive' } }],
    ['other-hardware', { context: { cpu: '5800X3D' } }],
  ])('leaves hosts out as %s after %j', (reason, change) => {
    const comparison = compare(three((host) => moved(host, [-20], 5, change)));
    expect(comparison).toMatchObject({ verdict: 'too-thin', shift: null, leftOut: [{ reason, hosts: 3 }] });
  });

  it("pairs version 0.1.0's adaptive search only with itself, and today's whatever risk it accepted", () => {
    const earlier = { options: { strategy: 'adaptive' }, byEarlierSearch: true };
    const today = (riskPercent) => ({ options: { strategy: 'adaptive', riskPercent } });
    const of = (b, a) => compare(three((host) => [session(host, 'B', [-18], b), session(host, 'A', [-20], a)]));
    expect(of(today(2), earlier)).toMatchObject({ shift: null, leftOut: [{ reason: 'other-options', hosts: 3 }] });
    expect(of(earlier, earlier)).toMatchObject({ shift: { mean: 2 }, notes: [] });
    expect(of(today(2), today(5))).toMatchObject({ shift: { mean: 2 }, notes: [expect.stringContaining('together')] });
  });

  it('passes over a newer session for one that was tuned alike', () => {
    const other = { options: { backend: 'y-cruncher' } };
    expect(compare(three((host) => [session(host, 'B', [-5], other), ...moved(host, [-20], 1)])).shift.mean).toBe(1);
  });

  it('says in its verdict that warm starts can misstate a shift, and prefers a cold session', () => {
    const warm = (host) => moved(host, [-20], 2, { warm: true });
    expect(compare(three(warm))).toMatchObject({ warmHosts: 3, summary: expect.stringContaining('--no-warm-start') });
    const withCold = three((host) => [...warm(host), session(host, 'B', [-16])]);
    expect(compare(withCold)).toMatchObject({ warmHosts: 0, shift: { mean: 4 } });
  });

  it('gives the change in failures, and names what else changed', () => {
    const more = { failures: 4, context: { pboLimits: { pptWatts: 88 }, microcode: '0xb' } };
    const { failureChange, notes } = compare(three((host) => moved(host, [-20], 1, more)));
    expect(failureChange.mean).toBe(4);
    expect(notes).toEqual([expect.stringMatching(/^The PBO limits changed too on 3 hosts/)]);
  });
});
