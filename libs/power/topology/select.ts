import {
  CPU_TARGET_FIELDS,
  formatCpuList,
  InputError,
  type NumberList,
  numbersIn,
  type PowerTarget,
} from '#libs/contracts';
import { groupBy } from '../support.ts';
import type { Survey } from '../survey.ts';
import type { Die } from './dies.ts';

export interface Selection {
  /** Online, and ascending. */
  readonly cpus: readonly number[];
  /** Those named as dies or through their package. Dies that only `cpus` reach are not among them. */
  readonly namesDie: (die: Die) => boolean;
}

interface Member {
  readonly id: number;
  readonly package: number;
  readonly cpus: readonly number[];
}

export function namesCpus(target: PowerTarget): boolean {
  return Object.keys(CPU_TARGET_FIELDS).some((key) => target[key as keyof PowerTarget] !== undefined);
}

/** The same idle states, zones or devices, on the whole host. */
export function withoutCpus(target: PowerTarget): PowerTarget {
  return Object.fromEntries(Object.entries(target).filter(([key]) => !(key in CPU_TARGET_FIELDS)));
}

export function chooseIds(list: NumberList, known: readonly number[], noun: string, owner = 'This host'): number[] {
  const ids = numbersIn(list);
  const isKnown = new Set(known);
  const missing = ids === 'all' ? [] : ids.filter((id) => !isKnown.has(id));
  if (missing.length === 0) return ids === 'all' ? [...isKnown] : ids;
  throw new InputError(`${owner} has no ${noun} ${formatCpuList(missing)}. Choose from ${formatCpuList(known)}.`);
}

/** Cores and dies have ids within a package, so an id alone may mean two. */
function chooseWithin<Item extends Member>(
  list: NumberList,
  members: readonly Item[],
  packages: readonly number[] | null,
  noun: string,
): Item[] {
  const choose = (among: readonly Item[], owner?: string): Item[] => {
    const ids = new Set(
      chooseIds(
        list,
        among.map(({ id }) => id),
        noun,
        owner,
      ),
    );
    return among.filter(({ id }) => ids.has(id));
  };
  if (packages)
    return packages.flatMap((id) =>
      choose(
        members.filter((item) => item.package === id),
        `Package ${id}`,
      ),
    );
  const chosen = choose(members);
  for (const [id, namesakes] of list === 'all' ? [] : groupBy(chosen, (item) => item.id)) {
    const owners = new Set(namesakes.map((item) => item.package));
    if (owners.size === 1) continue;
    throw new InputError(`Packages ${formatCpuList(owners)} each have a ${noun} ${id}. Say which with --packages.`);
  }
  return chosen;
}

function cpusWithId(list: NumberList, idByCpu: ReadonlyMap<number, number>, noun: string): number[] {
  const ids = new Set(chooseIds(list, [...idByCpu.values()], noun));
  return [...idByCpu].flatMap(([cpu, id]) => (ids.has(id) ? [cpu] : []));
}

/** An index counts all online CPUs of the core or module, selected or not. */
async function keepSiblings(
  survey: Survey,
  cpus: number[],
  level: 'core' | 'module',
  list?: NumberList,
): Promise<number[]> {
  const indices = list === undefined ? 'all' : numbersIn(list);
  if (indices === 'all') return cpus;
  const siblings = await survey.siblings(level);
  return cpus.filter((cpu) => indices.includes(siblings.get(cpu)?.indexOf(cpu) ?? -1));
}

export async function select(survey: Survey, target: PowerTarget): Promise<Selection> {
  const { cpus: all } = await survey.processors();
  const online = all.map(({ cpu }) => cpu);
  const { cpus, cores, modules, dies, nodes, coreSiblings, moduleSiblings } = target;
  const packages =
    target.packages === undefined
      ? null
      : chooseIds(
          target.packages,
          all.map((cpu) => cpu.package),
          'package',
        );
  const wholePackages = cores === undefined && dies === undefined ? packages : null;
  const parts: (readonly number[])[] = [];
  let namedDies: Die[] = [];
  if (cpus !== undefined) parts.push(chooseIds(cpus, online, 'online CPU'));
  if (modules !== undefined) parts.push(cpusWithId(modules, await survey.modules(), 'module'));
  if (nodes !== undefined) parts.push(cpusWithId(nodes, await survey.nodes(), 'node with CPUs numbered'));
  if (wholePackages) parts.push(all.filter((cpu) => wholePackages.includes(cpu.package)).map(({ cpu }) => cpu));
  if (cores !== undefined) {
    const threads = all.map((cpu) => ({ id: cpu.core, package: cpu.package, cpus: [cpu.cpu] }));
    parts.push(chooseWithin(cores, threads, packages, 'core').flatMap((thread) => thread.cpus));
  }
  if (dies !== undefined) {
    const members = (await survey.dies()).map((die) => ({ ...die, id: die.die }));
    namedDies = chooseWithin(dies, members, packages, 'die');
    parts.push(namedDies.flatMap((die) => die.cpus));
  }
  const union = new Set(parts.length === 0 ? online : parts.flat());
  const ofCores = await keepSiblings(
    survey,
    online.filter((cpu) => union.has(cpu)),
    'core',
    coreSiblings,
  );
  const isFiltered = coreSiblings !== undefined || moduleSiblings !== undefined;
  const isNamed = (die: Die): boolean =>
    parts.length === 0 ||
    wholePackages?.includes(die.package) ||
    namedDies.some((named) => named.package === die.package && named.die === die.die);
  return {
    cpus: await keepSiblings(survey, ofCores, 'module', moduleSiblings),
    namesDie: (die) => !isFiltered && isNamed(die),
  };
}

export async function selectDies(survey: Survey, target: PowerTarget): Promise<{ die: Die; isWhole: boolean }[]> {
  const { cpus, namesDie } = await select(survey, target);
  const chosen = new Set(cpus);
  return (await survey.dies())
    .filter((die) => namesDie(die) || die.cpus.some((cpu) => chosen.has(cpu)))
    .map((die) => ({ die, isWhole: die.cpus.every((cpu) => chosen.has(cpu)) }));
}
