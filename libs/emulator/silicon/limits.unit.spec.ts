import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { specOf, uniformSpec } from '../emulator.fixture.ts';
import { createRandom, drawFailure, type Failure, type LoadKind, parseFleet, scoreProfile } from '../index.ts';
import type { Chip } from './chip.ts';
import { coreLimit } from './limits.ts';

const mean = (numbers: number[]) => numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
const share = <Item>(items: Item[], test: (item: Item) => boolean) => items.filter(test).length / items.length;
const WORK = {
  light: { workload: 'sse-cache' },
  heavy: { workload: 'avx2-cache' },
  transient: { workload: 'sse-cache', stopAndGo: true },
};
const loading = (kind: LoadKind, ...cores: number[]) => new Map(cores.map((core) => [core, WORK[kind]]));

function sample(chip: Chip, offsets: Record<number, number>, loaded: Map<number, object>) {
  const random = createRandom('sample');
  return Array.from({ length: 10_000 }, () => drawFailure(chip, { offsets, loaded }, random) as Failure);
}
const isStableUnder = (chip: Chip, offsets: Record<number, number>, loaded: Map<number, object>) =>
  drawFailure(chip, { offsets, loaded }, createRandom(1)) === null;

function expectHazard(failures: Failure[], meanSeconds: number, crashChance: number) {
  expect(mean(failures.map(({ afterSeconds }) => afterSeconds)) / meanSeconds).toBeCloseTo(1, 1);
  // An exponential wait passes its mean 1/e of the time.
  expect(Math.abs(share(failures, ({ afterSeconds }) => afterSeconds > meanSeconds) - 1 / Math.E)).toBeLessThan(0.02);
  expect(Math.abs(share(failures, ({ kind }) => kind === 'crash') - crashChance)).toBeLessThan(0.015);
}

describe('a core', () => {
  const chip = uniformSpec({ light: -20, heavy: -15, transient: -25 }, { freezeShare: 0.2 });

  it('never fails at its limit', () => {
    expect(isStableUnder(chip, { 3: -20 }, loading('light', 3))).toBe(true);
    expect(isStableUnder(chip, { 3: -25 }, new Map())).toBe(true);
  });

  it.for([
    ['light', -21, 300, 0.02],
    ['heavy', -21, 300 / 1.8 ** 5, 0.22],
    ['transient', -28, 300 / 1.8 ** 2, 0.38],
    ['heavy', -45, 300 / 1.8 ** 29, 1],
  ] as const)('under %s load at %i fails at the stated rate', ([kind, offset, meanSeconds, crashChance]) => {
    expectHazard(sample(chip, { 3: offset }, loading(kind, 3)), meanSeconds, crashChance);
  });

  it('crashes the host from idle at a hundredth of the rate, while others work', () => {
    const failures = sample(chip, { 3: -26 }, loading('light', 0, 1));
    expectHazard(failures, 30_000, 1);
    expect(new Set(failures.map(({ core }) => core))).toEqual(new Set([3]));
    expect(Math.abs(share(failures, (failure) => failure.leavesMachineCheck) - 0.3)).toBeLessThan(0.015);
    expect(Math.abs(share(failures, (failure) => failure.freezes) - 0.2)).toBeLessThan(0.015);
  });

  it('competes with the other hazards by rate', () => {
    const failures = sample(chip, { 3: -21, 4: -34 }, loading('light', 3));
    const idleRate = 1.8 ** 8 / 100;
    expect(Math.abs(share(failures, ({ core }) => core === 4) - idleRate / (1 + idleRate))).toBeLessThan(0.015);
  });

  it('shows a failure that is no crash in three ways', () => {
    const failures = sample(chip, { 3: -21 }, loading('light', 3)).filter(({ kind }) => kind !== 'crash');
    const expected = { 'wrong-result': 0.85, 'dead-process': 0.1, 'machine-check': 0.05 };
    for (const [way, part] of Object.entries(expected)) {
      expect(Math.abs(share(failures, ({ kind }) => kind === way) - part)).toBeLessThan(0.01);
    }
    expect(failures.some(({ freezes, leavesMachineCheck }) => freezes || leavesMachineCheck)).toBe(false);
  });

  it('is spared its own limits once a core of any die is loaded too', () => {
    expect(isStableUnder(chip, { 3: -40 }, loading('heavy', 3, 8))).toBe(true);
  });
});

it('a die holds its shallowest loaded offset against a limit that idle cores relieve', () => {
  const chip = uniformSpec({}, { dieLimits: [-20, -99] });
  expect(isStableUnder(chip, { 0: -50, 1: -32 }, loading('light', 0, 1))).toBe(true);
  const failures = sample(chip, { 0: -50, 1: -34 }, loading('light', 0, 1, 8));
  expectHazard(failures, 300 / 1.8, 0.7);
  expect(new Set(failures.map(({ core }) => core))).toEqual(new Set([0, 1]));
});

describe('drawn chips', () => {
  const draw = (cpu: string) => parseFleet({ hosts: [{ name: 'n', count: 2000, cpu }] }).hosts.map((h) => h.silicon);

  it('have the stated centre, spread and weakest loads', () => {
    const chips = draw('7700X');
    const cores = chips.flatMap((chip) => chip.cores);
    expect(mean(cores.map(coreLimit))).toBeCloseTo(-30, 0);
    expect(Math.sqrt(mean(cores.map((core) => (coreLimit(core) + 30) ** 2)))).toBeCloseTo(Math.hypot(5, 4.5), 0);
    // A load that is not the weakest lies 3 deeper on average.
    expect(mean(cores.map((core) => coreLimit(core) - core.heavy))).toBeCloseTo(0.5 * 3, 1);
    expect(mean(cores.map((core) => coreLimit(core) - core.light))).toBeCloseTo(0.75 * 3, 1);
    const margins = chips.map((chip) => chip.dieLimits[0] - Math.max(...chip.cores.map(coreLimit)));
    expect([Math.min(...margins), Math.max(...margins)]).toEqual([-6, 6]);
  });

  it("stay between their generation's floor and -3, with dies at -1 or deeper", () => {
    const chips = draw('5800X3D');
    const limits = chips.flatMap((chip) => chip.cores.map(coreLimit));
    expect([Math.min(...limits), Math.max(...limits)]).toEqual([-30, -3]);
    expect(Math.max(...chips.flatMap((chip) => chip.dieLimits))).toBe(-1);
  });
});

it('a score agrees with trying every load on every profile of a small chip', () => {
  const limit = fc.integer({ min: -5, max: 0 });
  const smallChips = fc.record({
    cores: fc.array(fc.record({ light: limit, heavy: limit, transient: limit }), { minLength: 3, maxLength: 3 }),
    dieLimits: fc.tuple(limit),
    reliefPerIdleCore: fc.constantFrom(0, 0.5, 1, 2),
  });
  const steps = [-3, -2, -1, 0];
  const profiles = steps.flatMap((a) => steps.flatMap((b) => steps.map((c) => [a, b, c])));
  const subsets = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => [0, 1, 2].filter((core) => bits & (1 << core)));
  const loads = (['light', 'heavy', 'transient'] as const).flatMap((kind) =>
    subsets.map((set) => loading(kind, ...set)),
  );
  const base = specOf();
  const model = { ...base.model, offsetRange: { min: -3, max: 0 }, dies: [{ liveSlots: [0, 2, 5], vcache: false }] };
  const agrees = fc.property(smallChips, (silicon) => {
    const chip = { ...base, model, silicon: { ...base.silicon, ...silicon } };
    const stable = profiles.filter((profile) => loads.every((loaded) => isStableUnder(chip, profile, loaded)));
    const deepest = Math.min(...stable.map(mean));
    for (const profile of profiles) {
      expect(scoreProfile(chip, { ...profile })).toEqual({
        stable: stable.includes(profile),
        stepsGivenUp: expect.closeTo(mean(profile) - deepest),
      });
    }
  });
  fc.assert(agrees, { seed: 1, numRuns: 60 });
});
