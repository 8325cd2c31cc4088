import { type Extent, formatCpuList, type Gap, type OperationOutput, type PowerTarget } from '#libs/contracts';
import { hasHiddenDies } from '../intel-models.ts';
import { MSR_GAP, readMsr } from '../msr.ts';
import { groupBy } from '../support.ts';
import type { Survey } from '../survey.ts';
import type { Die } from './dies.ts';
import { namesCpus, select, selectDies } from './select.ts';

export function diesByPackage(dies: readonly Die[]): Record<string, number[]> {
  const packages = [...groupBy(dies, (die) => die.package)];
  return Object.fromEntries(packages.map(([id, members]) => [id, members.map(({ die }) => die)]));
}

export async function extentOf(survey: Survey, withDies: boolean): Promise<Extent> {
  const { cpus } = await survey.processors();
  const parts: Record<string, string> = {};
  for (const [id, members] of groupBy(cpus, (cpu) => cpu.package)) {
    parts[`package ${id}`] = formatCpuList(members.map(({ cpu }) => cpu));
  }
  for (const [kind, members] of await survey.coreKinds()) parts[`${kind}s`] = formatCpuList(members);
  const extent = { cpus: formatCpuList(cpus.map(({ cpu }) => cpu)), parts };
  return withDies ? { ...extent, dies: diesByPackage(await survey.dies()) } : extent;
}

export async function lacksMsrs(survey: Survey): Promise<boolean> {
  const { cpus } = await survey.processors();
  return (await survey.model()) !== null && (await readMsr(survey.host, cpus[0]?.cpu ?? 0, 'platformInfo')) === null;
}

export async function dieGaps(survey: Survey): Promise<Gap[]> {
  if (!hasHiddenDies(await survey.model()) || !(await lacksMsrs(survey))) return [];
  return [{ ...MSR_GAP, reason: "Only an MSR tells this model's compute dies apart, so all CPUs show under die 0." }];
}

export async function describeTopology(survey: Survey, target: PowerTarget): Promise<OperationOutput<'topology.info'>> {
  const { cpus, offline } = await survey.processors();
  const chosen = new Set((await select(survey, target)).cpus);
  const [nodes, modules, kinds] = [await survey.nodes(), await survey.modules(), await survey.coreKinds()];
  const listOf = (members: readonly number[]): string => formatCpuList(members.filter((cpu) => chosen.has(cpu)));
  const lists = (groups: Iterable<readonly [unknown, readonly number[]]>): Record<string, string> =>
    Object.fromEntries([...groups].map(([key, members]) => [key, listOf(members)]).filter(([, list]) => list !== ''));
  const dies = (await selectDies(survey, target)).map(({ die: { sysfs, tpmi, ...die } }) => ({
    package: die.package,
    die: die.die,
    type: die.type,
    cpus: listOf(die.cpus),
    ...(sysfs && { sysfs }),
    ...(tpmi && { tpmi: { addr: tpmi.addr, instance: tpmi.instance, cluster: tpmi.cluster } }),
  }));
  const topology = {
    cpus: cpus.filter(({ cpu }) => chosen.has(cpu)).map((cpu) => ({ ...cpu, node: nodes.get(cpu.cpu) ?? 0 })),
    offline: namesCpus(target) && target.cpus !== 'all' ? [] : [...offline],
    dies,
    modules: lists(groupBy(chosen, (cpu) => modules.get(cpu))),
    ...(kinds.size > 0 && { hybrid: lists(kinds) }),
  };
  return { topology, gaps: await dieGaps(survey) };
}
