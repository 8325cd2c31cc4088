import {
  type CoreReading,
  type Inventory,
  type Offsets,
  outcomeOf,
  type Trial,
  type TrialOutcome,
} from '#libs/contracts';
import { inventoryOf } from '../session/session.fixture.ts';
import { conclude } from './checks.ts';
import { advanceProof, type Qualifying, withObservation } from './qualifying.ts';

export interface Traits {
  /** The best that can be read. */
  reads?: 'requests' | 'rail' | 'package' | 'nothing';
  /** By core, whose offset it gets. */
  gets?: Record<number, number>;
  /** By core, whose place in the PM table is taken for its own. */
  readAs?: Record<number, number>;
  millivoltsPerStep?: number;
  mhzPerStep?: number;
  noiseMillivolts?: number;
  seed?: number;
}

/** A chip whose cores differ by tens of millivolts, and whose dies drift by as much from one trial to the next. */
export function chipOf(traits: Traits = {}): (trial: Trial) => TrialOutcome {
  const { reads = 'requests', gets = {}, readAs = {}, millivoltsPerStep = 3.5, mhzPerStep = 0 } = traits;
  let state = 7919 * (traits.seed ?? 1);
  const uniform = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return ({ cores, offsets }) => {
    const offsetOf = (core: number) => offsets?.[gets[core] ?? core] ?? 0;
    const drifts = [normal(), normal()].map((drift) => (cores.length > 1 ? 20 * drift : 0));
    const readings = cores.map((core): CoreReading => {
      const own = ((core * 37) % 45) + millivoltsPerStep * offsetOf(core) + (drifts[core >> 3] ?? 0);
      const volts = 1.1 + (own + (traits.noiseMillivolts ?? 0.5) * normal()) / 1000;
      const railVolts = reads === 'requests' || reads === 'rail' ? volts : null;
      return {
        ...{ core, peakMhz: 5000 - mhzPerStep * offsetOf(core), minVolts: railVolts, maxVolts: railVolts },
        ...(reads === 'requests' && cores.includes(readAs[core] ?? core) && { requestVolts: volts }),
      };
    });
    if (reads === 'nothing') return outcomeOf('pass');
    const watts = 30 + 0.1 * normal() + 100 * (1 + (millivoltsPerStep * offsetOf(0)) / 1100) ** 2;
    const measurement = { opsPerSecond: 1, watts, celsius: null };
    return outcomeOf('pass', { readings, measurement, peakFrequencyMhz: readings[0]?.peakMhz ?? null });
  };
}

/** `dies` gives each die's number of cores. Ids skip to the next 8 between dies, as a harvested part's do. */
export function hostOf(dies = [8, 8], baselineOf = (_core: number) => 0, more: Partial<Inventory> = {}): Inventory {
  const plain = inventoryOf();
  const cores = dies.flatMap((count, ccd) =>
    Array.from({ length: count }, (_, slot) => ({
      core: 8 * ccd + slot,
      ccd,
      slot,
      package: 0,
      cpus: [],
      vcache: false,
    })),
  );
  const baseline: Offsets = Object.fromEntries(cores.map(({ core }) => [core, baselineOf(core)]));
  return { ...plain, cores, context: { ...plain.context, baseline }, agentFeatures: ['qualify'], ...more };
}

export function prove(chip: (trial: Trial) => TrialOutcome, inventory = hostOf()) {
  let qualifying: Qualifying = {
    inventory,
    range: inventory.offsetRange,
    temperatureLimitCelsius: 95,
    observations: [],
  };
  for (;;) {
    const progress = advanceProof(qualifying);
    if ('finding' in progress) {
      const trials = qualifying.observations.map(({ trial }) => trial);
      const written = trials.flatMap(({ offsets }) => Object.values(offsets ?? {}));
      const { qualified, checks } = conclude(qualifying, progress.finding);
      return { ...progress.finding, qualified, checks, trials, written: [...new Set(written)].sort((a, b) => a - b) };
    }
    qualifying = withObservation(qualifying, { trial: progress.trial, outcome: chip(progress.trial) });
  }
}
