import { posix } from 'node:path';
import { formatCpuList, parseCpuList } from '#libs/contracts';
import { type Attributes, CPU, integerIn, oneOf, type Rule, type Store, storeInteger, wordsOf } from './attribute.ts';
import { CPUFREQ_RULES } from './cpufreq-rules.ts';
import { POWER_RULES } from './power-rules.ts';
import { errno } from './recorded-tree.ts';

const INT_MAX = 2 ** 31 - 1;
const UNCORE_STEP_KHZ = 100_000;
const EPB_NAMES = new Map(
  Object.entries({ performance: 0, 'balance-performance': 4, normal: 6, 'balance-power': 8, power: 15 }),
);

function storeOnline(write: Store): void {
  const { tree, path, directory } = write;
  const isOnline = integerIn(write, 0, 1) === 1;
  const cpu = Number(/\d+$/.exec(directory)?.[0]);
  const others = parseCpuList(tree.get(`${CPU}/online`) ?? '').filter((other) => other !== cpu);
  if (!isOnline && others.length === 0) throw errno('EBUSY', path);
  tree.set(path, Number(isOnline));
  tree.set(`${CPU}/online`, formatCpuList(isOnline ? [...others, cpu] : others));
}

function storeAspmPolicy(write: Store): void {
  const policies = wordsOf(write.tree.get(write.path)).map((word) => word.replace(/[[\]]/g, ''));
  const chosen = oneOf(write, policies);
  write.tree.set(write.path, policies.map((policy) => (policy === chosen ? `[${policy}]` : policy)).join(' '));
}

/** The register holds a ratio of seven bits. A write to a package's own directory sets all its domains, and bounds them. */
function storeUncoreFrequency(write: Store): void {
  const { tree, path, directory } = write;
  const ratio = Math.floor(integerIn(write, UNCORE_STEP_KHZ, 127 * UNCORE_STEP_KHZ) / UNCORE_STEP_KHZ);
  const boundOf = (id: string | null): string => `uncore ${posix.basename(path)} of package ${id}`;
  const bound = Number(tree.get(boundOf(tree.get(`${directory}/package_id`))) ?? ratio);
  if (path.endsWith('/max_freq_khz') ? ratio > bound : ratio < bound) throw errno('EINVAL', path);
  tree.set(path, ratio * UNCORE_STEP_KHZ);
  const [, packageId] = /package_0*(\d+)_die_\d+$/.exec(directory) ?? [];
  if (packageId !== undefined) tree.set(boundOf(packageId), ratio);
  const parent = posix.dirname(directory);
  for (const name of packageId === undefined ? [] : (tree.list(parent) ?? [])) {
    if (tree.get(`${parent}/${name}/package_id`) !== packageId) continue;
    tree.set(`${parent}/${name}/${posix.basename(path)}`, ratio * UNCORE_STEP_KHZ);
  }
}

/** Takes `instance,offset,value`, and changes that word of the dump beside it. */
function storeTpmiWord({ tree, path, directory, value }: Store): void {
  const [, instance, offsetText, word] = /^(\d+),(\d+),0x([\da-f]{1,8})$/i.exec(value) ?? [];
  const lines = (tree.text(`${directory}/mem_dump`) ?? '').split('\n');
  const offset = Number(offsetText);
  const heading = lines.findIndex((line) => line.startsWith(`TPMI Instance:${instance} `));
  const row = heading + 1 + Math.floor(offset / 32);
  const [label, ...words] = wordsOf(lines[row] ?? null);
  const isInside = heading >= 0 && !lines.slice(heading + 1, row + 1).some((line) => line.startsWith('TPMI'));
  const column = (offset % 32) / 4;
  if (word === undefined || !isInside || words[column] === undefined) throw errno('EINVAL', path);
  lines[row] = ` ${label} ${words.with(column, word.toLowerCase().padStart(8, '0')).join(' ')}`;
  tree.save(`${directory}/mem_dump`, lines.join('\n'));
}

const RULES: readonly Rule[] = [
  ...CPUFREQ_RULES,
  ...POWER_RULES,
  [/\/cpu\d+\/online$/, storeOnline],
  [/\/energy_perf_bias$/, (write) => write.tree.set(write.path, EPB_NAMES.get(write.value) ?? integerIn(write, 0, 15))],
  [
    /\/pm_qos_resume_latency_us$/,
    (write) => write.tree.set(write.path, write.value === 'n/a' ? 'n/a' : integerIn(write, 0, INT_MAX - 1)),
  ],
  [
    /\/cpuidle\/current_governor$/,
    (write) => write.tree.set(write.path, oneOf(write, wordsOf(write.tree.get(`${CPU}/cpuidle/available_governors`)))),
  ],
  [/\/(state\d+\/disable|intel_c1_demotion|elc_high_threshold_enable|link\/\w+)$/, storeInteger(0, 1)],
  [/\/pcie_aspm\/parameters\/policy$/, storeAspmPolicy],
  [/\/intel_uncore_frequency\/\w+\/(min|max)_freq_khz$/, storeUncoreFrequency],
  [/\/elc_floor_freq_khz$/, storeInteger(0, 127 * UNCORE_STEP_KHZ)],
  [/\/elc_(low|high)_threshold_percent$/, storeInteger(0, 100)],
  [/\/tpmi-id-\w+\/mem_write$/, storeTpmiWord],
];

/** A recording marks nearly every file `rw`, so only those with a rule here take a write. */
export function storeAttribute(tree: Attributes, path: string, text: string): void {
  const [, store] = RULES.find(([paths]) => paths.test(path)) ?? [];
  if (!store || (tree.isMarkedWritable?.(path) === false && store !== storeTpmiWord)) throw errno('EACCES', path);
  store({ tree, path, directory: posix.dirname(path), value: text.trim() });
}
