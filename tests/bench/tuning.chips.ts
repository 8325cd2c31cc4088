// Chips on which the tuner is judged beside the reference one. Each breaks something that a search could assume.
// `bench` and `rail` are the reference modules, which turn physics into trials, service and scores.

const isVector = (workload) => /^(avx|transform)/.test(workload);
const byCore = (cores, valueFor) => Object.fromEntries(cores.map((one) => [one.core, valueFor(one)]));

/** The reference physics with other traits, and optionally other readings. */
const varied =
  (traits, misread = (physics) => physics) =>
  (host, { rail, bench }) =>
    misread(rail.railPhysics(host, { ...rail.REFERENCE, ...traits }), host, bench);

/** Readings follow each offset, from a starting point that has nothing to do with the rail. */
const misleading =
  (deviationVolts) =>
  (physics, { name, seed, cores }, bench) => {
    const random = bench.createRandom(seed, name, 'misreading');
    const atStock = byCore(cores, () => random.normal(1.15, deviationVolts));
    return { ...physics, readVolts: (offsets, core) => atStock[core] + 0.0036 * offsets[core] };
  };

/**
 * Physics of another make. A core fails at a logistic rate of its shortfall in millivolts, which fades as a stretched
 * exponential. `supply` says which cores share a voltage, and `strain` what a situation adds to a core's need.
 */
function ownPhysics({ supply, strain, needFollowsRequest = 0, weakCoreMillivolts = 0, readable = true }) {
  return ({ name, seed, cores }, { bench }) => {
    const random = bench.createRandom(seed, name, 'own silicon');
    const millivoltsPerStep = random.between(3, 4.2);
    const chipNeed = random.normal(-128, 14);
    const dieRequests = [0, random.normal(-20, 15)];
    const workloads = [...bench.TESTABLE, ...bench.UNTESTABLE];
    const workloadNeeds = Object.fromEntries(workloads.map((workload) => [workload, random.between(-16, 0)]));
    const weakest = cores[Math.floor(random.next() * cores.length)];
    const traits = byCore(cores, (one) => {
      const request = random.normal(dieRequests[one.ccd] ?? 0, 11);
      const need =
        random.normal(chipNeed, 7) + needFollowsRequest * request + (one === weakest ? weakCoreMillivolts : 0);
      const needs = Object.fromEntries(workloads.map((each) => [each, random.normal(need + workloadNeeds[each], 4)]));
      return { ...one, request, needs };
    });
    const all = cores.map(({ core }) => core);
    const asks = (offsets, core) => traits[core].request + millivoltsPerStep * offsets[core];
    const perSecond = (short) =>
      short > 0 ? 0.05 / (1 + 9 * Math.exp(-short / 7)) : Math.exp(-((-short / 10.5) ** 1.6)) / 200;
    return {
      voltsNoise: readable ? 0.002 : null,
      volts: (offsets, { loaded }) =>
        Object.fromEntries(loaded.map((core) => [core, 1.2 + asks(offsets, core) / 1000])),
      hazards(offsets, situation) {
        const { loaded, workload, milderSteps = 0 } = situation;
        const highest = (ids) => Math.max(...ids.map((core) => asks(offsets, core)));
        return [0, 1].flatMap((ccd) => {
          const onDie = loaded.filter((core) => traits[core].ccd === ccd);
          const shared = supply && highest(supply({ onDie, loaded, all }));
          const added = strain(situation, onDie.length) - millivoltsPerStep * milderSteps;
          return onDie.map((core) => ({
            core,
            perSecond: perSecond(traits[core].needs[workload] + added - (shared ?? asks(offsets, core))),
            crashChance: loaded.length > 1 ? 0.8 : 0.4,
          }));
        });
      },
    };
  };
}

const oneRail = ({ loaded }) => loaded;
const dieDroop = (_, neighbours) => 2.5 * neighbours;

const PHYSICS = {
  'unreadable requests': varied({ voltsNoise: null }),
  'misleading requests': varied({}, misleading(0.016)),
  'equal requests': varied({}, misleading(0)),
  'light loads bind': varied({ extraSteps: ({ workload }) => (isVector(workload) ? -5 : 5) }),
  'single cores bind': varied({ extraSteps: ({ loaded }) => Math.max(0, 16 - 6 * loaded.length) }),
  'single cores bind, unreadable': varied({
    voltsNoise: null,
    extraSteps: ({ loaded, workload }) => (loaded.length === 1 ? (isVector(workload) ? 4 : 11) : 0),
  }),
  'droop worst at part load': varied({
    fullDieDroop: [5, 11],
    droopShare: (busy, size) => Math.sin((Math.PI * (busy - 1)) / (size - 0.5)),
  }),
  'short trials run cool': varied({
    extraSteps: ({ inService, durationSeconds }) => (inService ? 0 : -6 * Math.exp(-durationSeconds / 150)),
  }),
  'slow curve': varied({ growth: 1.45 }),
  'steep curve': varied({ growth: 3 }),
  'a rail for each die': ownPhysics({ supply: ({ onDie }) => onDie, strain: dieDroop }),
  'a regulator for each core': ownPhysics({ supply: null, strain: dieDroop, needFollowsRequest: 1 }),
  'idle cores hold the rail up': ownPhysics({ supply: ({ all }) => all, strain: dieDroop }),
  'droop across the package': ownPhysics({ supply: oneRail, strain: ({ loaded }) => 2 * loaded.length }),
  'one weak core': ownPhysics({ supply: oneRail, strain: dieDroop, weakCoreMillivolts: 35 }),
  'one weak core, unreadable': ownPhysics({
    supply: oneRail,
    strain: dieDroop,
    weakCoreMillivolts: 35,
    readable: false,
  }),
  'one thread binds': ownPhysics({
    supply: oneRail,
    strain: ({ bothThreads }, neighbours) => (bothThreads ? 0 : 20) + neighbours,
  }),
  'plain exponential tail': varied({ tailBend: 0 }),
};

export const OTHER_CHIPS = Object.keys(PHYSICS);

/** `createChip` for one of `OTHER_CHIPS`. */
export const otherChip = (name, reference) => (host) => {
  const physics = PHYSICS[name](host, reference);
  const chip = reference.bench.benchChip(host, physics);
  if (physics.readVolts === undefined) return chip;
  const run = (trial) => {
    const result = chip.run(trial);
    const read = trial.cores.map((core) => [core, physics.readVolts(trial.offsets, core)]);
    return { ...result, volts: result.volts && Object.fromEntries(read) };
  };
  return { ...chip, run };
};

/** The reference chip after a BIOS change: each core's need under each workload has moved by up to 3 steps either way. */
export const movedChip =
  ({ rail, bench }) =>
  (host) => {
    const random = bench.createRandom(host.seed, host.name, 'moves');
    // The physics reads a workload's ease once for each core, as it draws that core's need.
    const ease = new Proxy(rail.REFERENCE.ease, { get: (eases, workload) => eases[workload] + random.between(-3, 3) });
    return bench.benchChip(
      { ...host, name: `${host.name} again` },
      rail.railPhysics(host, { ...rail.REFERENCE, ease }),
    );
  };
