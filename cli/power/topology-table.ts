import { InputError, type OperationOutput, parseCpuList } from '#libs/contracts';
import { splitList } from './pepc-command.ts';

type Topology = OperationOutput<'topology.info'>['topology'];

const TITLES = {
  cpu: 'CPU',
  core: 'Core',
  module: 'Module',
  die: 'Die',
  node: 'Node',
  package: 'Package',
  hybrid: 'Hybrid',
  dtype: 'DieType',
};
export type ColumnName = keyof typeof TITLES;
export const COLUMN_NAMES = Object.keys(TITLES) as ColumnName[];

/** `?` is what Linux does not know of an offline CPU, and `-` what a die without CPUs does not have. */
type Row = Partial<Record<ColumnName, string | number>> & { readonly blank: '?' | '-' };

/** Core and die ids count within a package. */
const SORT_KEYS: Partial<Record<ColumnName, ColumnName[]>> = { core: ['package', 'core'], die: ['package', 'die'] };

export function columnsIn(text: string, flag: string, known: readonly ColumnName[]): ColumnName[] {
  return splitList(text.toLowerCase()).map((name) => {
    const column = known.find((candidate) => candidate === name);
    if (column === undefined) throw new InputError(`${flag} must be from ${known.join(', ')} (got "${name}").`);
    return column;
  });
}

function keyByCpu<Key>(lists: readonly (readonly [Key, string])[]): Map<number, Key> {
  return new Map(lists.flatMap(([key, list]) => parseCpuList(list).map((cpu) => [cpu, key] as const)));
}

function rowsOf({ cpus, offline, dies, modules, hybrid = {} }: Topology): Row[] {
  const moduleOf = keyByCpu(Object.entries(modules).map(([id, list]) => [Number(id), list] as const));
  const [kindOf, dieOf] = [keyByCpu(Object.entries(hybrid)), keyByCpu(dies.map((die) => [die.die, die.cpus] as const))];
  return [
    ...cpus.map(
      (row): Row => ({
        ...row,
        module: moduleOf.get(row.cpu),
        die: dieOf.get(row.cpu),
        hybrid: kindOf.get(row.cpu),
        dtype: 'Compute',
        blank: '-',
      }),
    ),
    ...offline.map((cpu): Row => ({ cpu, blank: '?' })),
    ...dies
      .filter((die) => die.cpus === '')
      .map((die): Row => ({ package: die.package, die: die.die, dtype: die.type, blank: '-' })),
  ];
}

/** Leaves out a level that says nothing that another does not. */
function usefulColumns({ cpus, dies, modules, hybrid }: Topology): ColumnName[] {
  const isUseful: Partial<Record<ColumnName, boolean>> = {
    module: Object.keys(modules).length < new Set(cpus.map((cpu) => `${cpu.package}/${cpu.core}`)).size,
    die: dies.length > new Set(dies.map((die) => die.package)).size,
    hybrid: hybrid !== undefined,
    dtype: dies.some(({ type }) => type !== 'Compute'),
  };
  return COLUMN_NAMES.filter((name) => isUseful[name] ?? true);
}

export function topologyLines(topology: Topology, order: ColumnName, columns = usefulColumns(topology)): string[] {
  const keys: ColumnName[] = [...(SORT_KEYS[order] ?? [order]), 'cpu'];
  const rank = (row: Row, key: ColumnName): number => Number(row[key] ?? Number.MAX_SAFE_INTEGER);
  const rows = rowsOf(topology).sort(
    (a, b) => keys.map((key) => rank(a, key) - rank(b, key)).find((gap) => gap !== 0) ?? 0,
  );
  const cells = [
    columns.map((name) => TITLES[name]),
    ...rows.map((row) => columns.map((name) => String(row[name] ?? row.blank))),
  ];
  const widths = columns.map((_, index) => Math.max(...cells.map((line) => line[index]?.length ?? 0)));
  return [...new Set(cells.map((line) => line.map((cell, index) => cell.padStart(widths[index] ?? 0)).join('    ')))];
}

export function dieLines({ dies }: Topology): string[] {
  return dies.flatMap(({ package: id, die, type, sysfs, tpmi }, index) => [
    ...(dies[index - 1]?.package === id ? [] : [`Package ${id}:`]),
    `  - Die ${die} (${type}):`,
    ...(sysfs ? ['    Linux UFS:', `    - Path: /sys/devices/system/cpu/intel_uncore_frequency/${sysfs}`] : []),
    ...(tpmi
      ? [
          '    TPMI UFS:',
          `    - Address: ${tpmi.addr}`,
          `    - Instance: ${tpmi.instance}`,
          `    - Cluster: ${tpmi.cluster}`,
        ]
      : []),
  ]);
}
