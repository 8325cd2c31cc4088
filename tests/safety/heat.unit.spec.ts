import { describe, expect, it } from 'vitest';
import { StressOptions, stopAboveCelsius, TuningOptions } from '#libs/contracts';
import { startBench, trialOf } from './bench.fixture.ts';

const DEFAULT = TuningOptions.parse({}).temperatureLimitCelsius;

/** A host whose BIOS sets that thermal limit, where one is given. */
function hostOf({ cpu = '7950X', pbo, config, faults = {} }) {
  const bench = startBench({ entry: { cpu, faults }, limits: { ...(config && { temperatureCelsius: config }) } });
  const { boot } = bench.machine;
  if (pbo) boot.changeSmu({ limits: { ...boot.smu.limits, temperatureCelsius: pbo } });
  return bench;
}

async function outcomeAt(celsius: number, { order = DEFAULT, ...host }) {
  const { machine, open, midTrial } = hostOf(host);
  const { report } = await midTrial(await open(), trialOf({ offsets: null, temperatureLimitCelsius: order }));
  machine.setTemperature(celsius);
  const { verdict, cause } = (await report).result.outcome;
  return cause ?? verdict;
}

describe('a CPU that holds itself at its own limit', () => {
  it.each([
    ['the defaults', {}, 95.5, 98.5],
    ['a session and a config that say 95', { order: 95, config: 95 }, 95.5, 98.5],
    ['a PM table that cannot be read', { faults: { unknownPmTable: true } }, 95.5, 98.5],
    ['a model whose limit is 90', { cpu: '5900X' }, 90.5, 95.5],
    ['that limit in the order', { cpu: '5900X', order: 90 }, 90.5, 93.5],
    ['a limit that the BIOS raised', { pbo: 105 }, 105.5, 108.5],
    ['an order that leaves it to the agent', { order: 115 }, 95.5, 98.5],
  ])('is left to it with %s, and a runaway is stopped', async (_, setup, healthy, runaway) => {
    expect([await outcomeAt(healthy, setup), await outcomeAt(runaway, setup)]).toEqual(['pass', 'heat']);
  });

  it.each([
    [{ order: 90 }, 90.5],
    [{ config: 90 }, 90.5],
    [{ pbo: 105, config: 100 }, 100.5],
    [{ pbo: 105, config: 95 }, 95.5],
  ])('is held to the degree to a lower limit: %j', async (setup, celsius) => {
    expect(await outcomeAt(celsius, setup)).toBe('heat');
  });

  it.each([
    ['7950X', undefined, 95.5],
    ['9950X', 80, 80.5],
  ])('passes a load on all cores of a %s with a small cooler, at lower clocks', async (cpu, pbo, celsius) => {
    const loadAllCores = async (faults) => {
      const { open, perform } = hostOf({ cpu, pbo, faults });
      const load = { ...trialOf().trial.load, mode: 'AVX2', threads: 'all' };
      const { temperatureLimitCelsius } = StressOptions.parse({});
      const trial = trialOf({ cores: [...Array(16).keys()], load, offsets: null, temperatureLimitCelsius });
      return (await perform(await open(), trial)).result.outcome;
    };
    const [hot, cool] = [await loadAllCores({ smallCooler: true }), await loadAllCores({})];
    expect(hot).toMatchObject({ verdict: 'pass', peakTemperatureCelsius: celsius, warnings: [] });
    expect(hot.peakFrequencyMhz).toBeLessThan(cool.peakFrequencyMhz);
  });
});

it('a CPU in manual OC mode does not regulate, and gets no room to', () => {
  const pboLimits = { pptWatts: null, tdcAmps: null, edcAmps: null, temperatureCelsius: 105, ocMode: true };
  expect([stopAboveCelsius({ pboLimits }), stopAboveCelsius({ pboLimits }, 100)]).toEqual([95, 100]);
});
