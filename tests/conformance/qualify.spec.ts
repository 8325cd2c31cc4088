import { readFileSync } from 'node:fs';
import { beforeEach, describe, expect, it } from 'vitest';
import { TuningOptions } from '#libs/contracts';
import { parseFleet } from '#libs/emulator';
import { simulateSession } from '#libs/simulation';
import { judgeRequests } from '#libs/tuning';
import { needShared, shared } from '../support/requirements.ts';

const DIE = [0, 1, 2, 3, 4, 5, 6, 7].map((core) => ({ core, ccd: 0 }));

/** The trials with all of die 0 loaded. Core 3 is one step deeper in the first, and the clock sinks by 84 MHz. */
function realSamples() {
  const [header, ...rows] = readFileSync(shared('silicon/evidence/togi-trials.csv'), 'utf8').trim().split(/\r?\n/);
  const cell = (row, name) => row.split(',')[header.split(',').indexOf(name)];
  return rows
    .filter((row) => cell(row, 'loaded_cores') === '0 1 2 3 4 5 6 7')
    .map((row) => ({
      offsets: { ...cell(row, 'offsets_core0_to_15').split(' ').map(Number) },
      volts: new Map(
        cell(row, 'request_volts')
          .split(' ')
          .map((pair) => pair.split(':').map(Number)),
      ),
    }));
}

describe("a real 9950X3D2's requests", () => {
  beforeEach(needShared);

  it('prove the one core that moved, from one step, and nothing about the others', () => {
    const samples = realSamples();
    const responses = judgeRequests(DIE, samples);
    expect(samples).toHaveLength(7);
    expect(responses.map(({ follows }) => follows)).toEqual(DIE.map(({ core }) => (core === 3 ? 3 : 'unclear')));
    expect(responses[3].millivoltsPerStep).toBeGreaterThan(2);
    expect(responses[3].millivoltsPerStep).toBeLessThan(4.5);
  });

  it('would show a wrong map, had that step been meant for core 5', () => {
    const samples = realSamples().map(({ offsets, volts }) => ({
      volts,
      offsets: { ...offsets, 3: offsets[5], 5: offsets[3] },
    }));
    const responses = judgeRequests(DIE, samples);
    expect(responses[5].follows).not.toBe(5);
    expect(Math.abs(responses[5].millivoltsPerStep)).toBeLessThan(1);
  });

  it('would show an inert chip, had offsets been moved between its like trials', () => {
    const samples = realSamples()
      .slice(1)
      .map(({ volts }, trial) => ({
        volts,
        offsets: { ...DIE.map(({ core }) => (((core + 1) >> (trial % 4)) % 2 ? -5 : 0)) },
      }));
    expect(new Set(judgeRequests(DIE, samples).map(({ follows }) => follows))).toEqual(new Set(['none']));
  });
});

it('a simulated session gives a profile to a good host, and none to an inert or a swapped one', () => {
  const faults = [{}, { inertOffsets: true }, { swappedCores: [1, 9] }];
  const { hosts } = parseFleet({
    hosts: faults.map((given, index) => ({ name: `n${index}`, cpu: '5900X', faults: given })),
  });
  const sessions = hosts.map((spec) => simulateSession(spec, TuningOptions.parse({ strategy: 'classic' }), 1).session);
  expect(sessions.map(({ status, qualification }) => [status, qualification.qualified])).toEqual([
    ['completed', true],
    ['failed', false],
    ['failed', false],
  ]);
});
