import { formatCpuList, type IdleState, type IdleUsage, InputError } from '#libs/contracts';
import { readOptionalInteger, readOptionalText } from '#libs/hardware';
import { CPU, groupBy, mapBounded } from './support.ts';
import type { Survey } from './survey.ts';

export interface StateOfCpu {
  readonly cpu: number;
  readonly name: string;
  readonly directory: string;
}

/** The kernel's CPUIDLE_STATE_MAX. */
const MAX_STATES = 10;

async function statesOf({ host }: Survey, cpu: number): Promise<StateOfCpu[]> {
  const states: StateOfCpu[] = [];
  for (let index = 0; index < MAX_STATES; index++) {
    const directory = `${CPU}/cpu${cpu}/cpuidle/state${index}`;
    const name = await readOptionalText(host, `${directory}/name`);
    if (name === null) break;
    states.push({ cpu, name: name.toUpperCase(), directory });
  }
  return states;
}

/** Shallowest first, and by CPU within each state. */
export async function findStates(survey: Survey, cpus: readonly number[], names = ['all']): Promise<StateOfCpu[]> {
  const byName = groupBy((await mapBounded(cpus, (cpu) => statesOf(survey, cpu))).flat(), ({ name }) => name);
  const wanted = names.map((name) => name.toUpperCase());
  const unknown = wanted.find((name) => name !== 'ALL' && !byName.has(name));
  if (unknown !== undefined && byName.size > 0) {
    throw new InputError(`These CPUs have no idle state ${unknown}. Choose from ${[...byName.keys()].join(', ')}.`);
  }
  return [...byName].flatMap(([name, states]) => (wanted.includes('ALL') || wanted.includes(name) ? states : []));
}

const toSeconds = (microseconds: number | null): number | null => (microseconds === null ? null : microseconds / 1e6);
const cpusOf = (states: readonly { cpu: number }[]): string => formatCpuList(states.map(({ cpu }) => cpu));

export async function readIdleTable({ host }: Survey, states: readonly StateOfCpu[]): Promise<IdleState[]> {
  const rows = await mapBounded(states, async ({ cpu, name, directory }) => ({
    cpu,
    state: {
      name,
      enabled: (await readOptionalInteger(host, `${directory}/disable`)) !== 1,
      latency: toSeconds(await readOptionalInteger(host, `${directory}/latency`)),
      residency: toSeconds(await readOptionalInteger(host, `${directory}/residency`)),
      desc: await readOptionalText(host, `${directory}/desc`),
    },
  }));
  const alike = [...groupBy(rows, ({ state }) => JSON.stringify(state)).values()];
  return alike.map((members) => ({ ...members[0].state, cpus: cpusOf(members) }));
}

export async function readIdleUsage({ host }: Survey, states: readonly StateOfCpu[]): Promise<IdleUsage[]> {
  const totals: IdleUsage[] = [];
  for (const [name, members] of groupBy(states, (state) => state.name)) {
    const sum = async (file: string): Promise<number | null> => {
      const counts = await mapBounded(members, ({ directory }) => readOptionalInteger(host, `${directory}/${file}`));
      return counts.reduce((total, count) => (total === null || count === null ? null : total + count), 0);
    };
    const [usage, time, above, below] = [await sum('usage'), await sum('time'), await sum('above'), await sum('below')];
    totals.push({ name, cpus: cpusOf(members), usage, seconds: toSeconds(time), above, below });
  }
  return totals;
}
