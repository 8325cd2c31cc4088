import {
  coresOf,
  createRandom,
  type Fleet,
  type HostSpec,
  type LoadKind,
  parseFleet,
  type Random,
} from '#libs/emulator';

const LOADS: readonly LoadKind[] = ['light', 'heavy', 'transient'];

/** How a kind of chip differs from the emulator's own. */
export interface Kind {
  readonly growth: number;
  readonly firstFailureSeconds: number;
  readonly reliefPerIdleCore: number;
  readonly meanLimit: number;
  /** The load that binds is picked from these. */
  readonly mix: readonly LoadKind[];
}

/** The corners of the range that the tuner must cope with, and its middle. */
export const UNTOLD_KINDS: readonly Kind[] = [
  {
    growth: 1.4,
    firstFailureSeconds: 600,
    reliefPerIdleCore: 1,
    meanLimit: -24,
    mix: ['light', 'transient', 'transient'],
  },
  { growth: 1.4, firstFailureSeconds: 150, reliefPerIdleCore: 4, meanLimit: -36, mix: ['light', 'light', 'heavy'] },
  { growth: 2.5, firstFailureSeconds: 600, reliefPerIdleCore: 3, meanLimit: -18, mix: ['heavy'] },
  { growth: 2.5, firstFailureSeconds: 150, reliefPerIdleCore: 1, meanLimit: -33, mix: ['transient'] },
  { growth: 1.6, firstFailureSeconds: 450, reliefPerIdleCore: 2.5, meanLimit: -27, mix: LOADS },
];

export function drawnFleet(entry: object, seed: number, count = 100): Fleet {
  return parseFleet({ seed, hosts: [{ name: 'n', count, cpu: '7950X', ...entry }] });
}

/** Draws a chip as the emulator does, but for its curve, its mean and its mix of loads. */
function redrawn(host: HostSpec, { meanLimit, mix, ...curve }: Kind, random: Random): HostSpec {
  const dies = host.model.dies.map((_, die) => {
    const centre = random.normal(meanLimit, 5);
    const limits = coresOf(host.model)
      .filter(({ ccd }) => ccd === die)
      .map(() => Math.max(host.model.offsetRange.min, Math.min(-3, Math.round(random.normal(centre, 4.5)))));
    const cores = limits.map((limit) => {
      const binding = random.pick(mix);
      const under = (load: LoadKind): number => (load === binding ? limit : limit - random.integer(0, 6));
      return { light: under('light'), heavy: under('heavy'), transient: under('transient') };
    });
    return { cores, limit: Math.min(-1, Math.max(...limits) + random.integer(-6, 6)) };
  });
  const limits = { cores: dies.flatMap(({ cores }) => cores), dieLimits: dies.map(({ limit }) => limit) };
  return { ...host, silicon: { ...host.silicon, ...curve, ...limits } };
}

/** With several kinds, the hosts take them in turn, under one CPU name. */
export function fleetOf(kinds: readonly Kind[], seed: number): Fleet {
  const fleet = drawnFleet({}, seed);
  const random = createRandom(seed, 'kinds');
  return {
    ...fleet,
    hosts: fleet.hosts.map((host, index) => redrawn(host, kinds[index % kinds.length] as Kind, random)),
  };
}
