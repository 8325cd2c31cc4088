import { pathToFileURL } from 'node:url';
import { readFleetFile } from '#libs/emulator';
import { simulateFleet, summarize } from '#libs/simulation';
import { FleetLessons, warmStartFrom } from '#libs/tuning';
import { shared } from '../support/requirements.ts';
import { movedChip, OTHER_CHIPS, otherChip } from './tuning.chips.ts';
import { drawnFleet, fleetOf, UNTOLD_KINDS } from './tuning.fleets.ts';

const OTHER_PHYSICS = { risk: 0.1, gain: 0.6, hours: 4 };
const HARD_LIMITS = { stable: 0.98, hours: 7, steps: 20 };
/** No session can tell this chip from the reference, and no margin suits both. It shows what the assumption costs. */
const BEYOND_THE_ASSUMPTION = 'plain exponential tail';

export function missedTargets(summary, { risk, gain, hours, reboots, stable, steps, claimHolds }, hosts) {
  const missed = {
    completed: summary.completed < hosts,
    risk: summary.meanYearlyRisk > risk,
    claim: claimHolds && summary.meanYearlyRisk > summary.meanClaimedRisk,
    gain: summary.gain < gain,
    hours: summary.meanHours > hours,
    reboots: summary.meanReboots > reboots,
    stable: summary.stableShare < stable - 1e-9,
    steps: summary.meanStepsGivenUp > steps,
  };
  return Object.keys(missed).filter((name) => missed[name]);
}

const rack = (seed, hosts, more = {}) => drawnFleet({ cpu: '9950X', ...more }, seed, hosts);
const firstOf = (fleet, hosts) => ({ ...fleet, hosts: fleet.hosts.slice(0, hosts) });
/** Scoring takes longer than tuning. */
const unscored = ({ createChip }) => ({ createChip: (host) => ({ run: createChip(host).run }) });

/** What the tuner is judged on: `run(options, seed, hosts)` gives a summary, which `target` bounds. */
export async function loadScenarios() {
  const load = (name) => import(pathToFileURL(shared('silicon', name)).href);
  const modules = { rail: await load('rail.mjs'), bench: await load('bench.mjs') };
  const { rail } = modules;
  const reference = await readFleetFile(shared('fleets', 'reference-100.json'));
  const campaignOn = (silicon, more) => (options, seed, hosts) =>
    simulateFleet(rack(seed, hosts, more), options, seed, { silicon }).summary;

  function alone(options, seed, hosts) {
    const tune = (host) => simulateFleet({ seed, hosts: [host] }, options, seed, { silicon: rail }).hosts;
    return summarize(rack(seed, hosts).hosts.flatMap(tune));
  }

  function retuned(options, seed, hosts) {
    const lessons = new FleetLessons();
    const first = simulateFleet(rack(seed, hosts), options, seed, { silicon: unscored(rail), lessons });
    const warmStarts = new Map(first.hosts.map(({ state }) => [state.host, warmStartFrom(state)]));
    const silicon = { createChip: movedChip(modules) };
    return simulateFleet(rack(seed, hosts, { bios: '2.00' }), options, seed, { silicon, lessons, warmStarts }).summary;
  }

  const untold = (name, kinds) => ({
    name: `hard limits: ${name}`,
    target: HARD_LIMITS,
    run: (options, seed, hosts) => simulateFleet(firstOf(fleetOf(kinds, seed), hosts), options, seed).summary,
  });
  return [
    {
      name: 'rail: one campaign',
      target: { risk: 0.02, claimHolds: true, gain: 0.8, hours: 2, reboots: 6 },
      run: campaignOn(rail),
    },
    { name: 'rail: each host alone', target: { risk: 0.02, gain: 0.7, hours: 3, reboots: 8 }, run: alone },
    { name: 'rail: re-tuned', target: { risk: 0.02, gain: 0.8, hours: 1, reboots: 4 }, run: retuned },
    { name: 'rail: stress-ng only', target: { risk: 0.02 }, run: campaignOn(rail, { tools: ['stress-ng'] }) },
    ...OTHER_CHIPS.map((name) => ({
      name: `other: ${name}`,
      target: name === BEYOND_THE_ASSUMPTION ? {} : OTHER_PHYSICS,
      run: campaignOn({ createChip: otherChip(name, modules) }),
    })),
    {
      name: 'hard limits: reference',
      target: HARD_LIMITS,
      run: (options, seed, hosts) => simulateFleet(firstOf(reference, hosts), options, seed).summary,
    },
    ...UNTOLD_KINDS.map((kind) =>
      untold(`${kind.growth}, ${kind.firstFailureSeconds} s, relief ${kind.reliefPerIdleCore}`, [kind]),
    ),
    untold('all five kinds', UNTOLD_KINDS),
  ];
}
