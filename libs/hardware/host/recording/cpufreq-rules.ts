import { type Attributes, CPU, integerIn, oneOf, type Rule, type Store, storeInteger, wordsOf } from './attribute.ts';
import { errno } from './recorded-tree.ts';

const UINT_MAX = 2 ** 32 - 1;
const ACTIVE_DRIVERS = ['intel_pstate', 'amd-pstate-epp'];
const ACTIVE_GOVERNORS = 'performance powersave';
const GENERIC_GOVERNORS = 'conservative ondemand userspace powersave performance schedutil';

/** A governor's directory appears when it starts. These are the kernel's defaults. */
const TUNABLES: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  schedutil: { rate_limit_us: 1000 },
  ondemand: {
    sampling_rate: 2000,
    up_threshold: 95,
    ignore_nice_load: 0,
    sampling_down_factor: 1,
    powersave_bias: 0,
    io_is_busy: 0,
  },
  conservative: {
    sampling_rate: 2000,
    up_threshold: 80,
    down_threshold: 20,
    freq_step: 5,
    ignore_nice_load: 0,
    sampling_down_factor: 1,
  },
};

const clamp = (value: number, min: number, max: number): number => Math.max(min, Math.min(value, max));

function policiesOf(tree: Attributes): string[] {
  const names = tree.list(`${CPU}/cpufreq`) ?? [];
  return names.filter((name) => name.startsWith('policy')).map((name) => `${CPU}/cpufreq/${name}`);
}

/** Neither limit is ever refused: the file shows what came of the request, and the maximum wins. */
function storeLimit(write: Store): void {
  const { tree, directory, path } = write;
  const khz = (name: string): number => Number(tree.get(`${directory}/${name}`));
  const isMax = path.endsWith('max_freq');
  const ceiling = khz(isMax ? 'cpuinfo_max_freq' : 'scaling_max_freq');
  const wanted = clamp(integerIn(write, 0, UINT_MAX), khz('cpuinfo_min_freq'), ceiling);
  const table = wordsOf(tree.get(`${directory}/scaling_available_frequencies`)).map(Number);
  const fitting = table.filter((step) => (isMax ? step <= wanted : step >= wanted));
  const effective = fitting.length === 0 ? wanted : (isMax ? Math.max : Math.min)(...fitting);
  tree.set(path, effective);
  if (khz('scaling_min_freq') > khz('scaling_max_freq')) tree.set(`${directory}/scaling_min_freq`, effective);
}

function startGovernor(tree: Attributes, policy: string, governor: string): void {
  const get = (name: string): string | null => tree.get(`${policy}/${name}`);
  const before = get('scaling_governor');
  tree.set(`${policy}/scaling_governor`, governor);
  tree.set(`${policy}/scaling_setspeed`, governor === 'userspace' ? (get('scaling_cur_freq') ?? 0) : '<unsupported>');
  if (ACTIVE_DRIVERS.includes(get('scaling_driver') ?? '') && get('energy_performance_preference') !== null) {
    const isPinned = governor === 'performance';
    const epp = isPinned ? 'performance' : 'balance_performance';
    if (isPinned || before === 'performance') tree.set(`${policy}/energy_performance_preference`, epp);
  }
  for (const [name, value] of Object.entries(TUNABLES[governor] ?? {})) {
    const places = [`${policy}/${governor}/${name}`, `${CPU}/cpufreq/${governor}/${name}`] as const;
    if (places.every((path) => tree.get(path) === null)) tree.set(places[1], value);
  }
}

function storeGovernor(write: Store): void {
  const { tree, directory } = write;
  startGovernor(tree, directory, oneOf(write, wordsOf(tree.get(`${directory}/scaling_available_governors`))));
}

function storeSpeed(write: Store): void {
  const get = (name: string): string | null => write.tree.get(`${write.directory}/${name}`);
  if (get('scaling_governor') !== 'userspace') throw errno('EINVAL', write.path);
  const khz = integerIn(write, 0, UINT_MAX);
  write.tree.set(write.path, clamp(khz, Number(get('scaling_min_freq')), Number(get('scaling_max_freq'))));
}

function storeEpp(write: Store): void {
  const { tree, directory, path, value } = write;
  const driver = tree.get(`${directory}/scaling_driver`) ?? '';
  if (/^\d+$/.test(value) && driver.startsWith('intel')) integerIn(write, 0, 255);
  else oneOf(write, wordsOf(tree.get(`${directory}/energy_performance_available_preferences`)));
  const isPinned = ACTIVE_DRIVERS.includes(driver) && tree.get(`${directory}/scaling_governor`) === 'performance';
  if (isPinned && value !== 'performance' && value !== '0') throw errno('EBUSY', path);
  tree.set(path, value === '0' ? 'performance' : value === 'default' ? 'balance_performance' : value);
}

/** A new mode registers another driver, whose policies start afresh. */
function storeMode(drivers: Readonly<Record<string, string | null>>): (write: Store) => void {
  return (write) => {
    const { tree, path } = write;
    const mode = oneOf(write, Object.keys(drivers));
    if (mode === tree.get(path)) return;
    if (mode === 'off' && /\bhwp\b/.test(tree.text('/proc/cpuinfo') ?? '')) throw errno('EBUSY', path);
    tree.set(path, mode);
    const driver = drivers[mode];
    for (const policy of driver ? policiesOf(tree) : []) {
      tree.set(`${policy}/scaling_driver`, driver ?? '');
      tree.set(`${policy}/scaling_available_governors`, mode === 'active' ? ACTIVE_GOVERNORS : GENERIC_GOVERNORS);
      startGovernor(tree, policy, mode === 'active' ? 'powersave' : 'schedutil');
    }
  };
}

function storeBoost(write: Store): void {
  const { tree, path } = write;
  const boost = integerIn(write, 0, 1);
  if (path !== `${CPU}/cpufreq/boost`) {
    if (boost === 1 && tree.get(`${CPU}/cpufreq/boost`) === '0') throw errno('EINVAL', path);
    tree.set(path, boost);
    return;
  }
  tree.set(path, boost);
  for (const file of policiesOf(tree).flatMap((policy) => [`${policy}/boost`, `${policy}/cpb`])) {
    if (tree.get(file) !== null) tree.set(file, boost);
  }
}

function storeThreshold(write: Store): void {
  const { tree, directory, path } = write;
  const [down, up] = [tree.get(`${directory}/down_threshold`), tree.get(`${directory}/up_threshold`)];
  const isUp = path.endsWith('up_threshold');
  tree.set(path, isUp ? integerIn(write, Number(down) + 1, 100) : integerIn(write, 1, Number(up) - 1));
}

export const CPUFREQ_RULES: readonly Rule[] = [
  [/\/scaling_(min|max)_freq$/, storeLimit],
  [/\/scaling_governor$/, storeGovernor],
  [/\/scaling_setspeed$/, storeSpeed],
  [/\/energy_performance_preference$/, storeEpp],
  [/\/intel_pstate\/status$/, storeMode({ active: 'intel_pstate', passive: 'intel_cpufreq', off: null })],
  [
    /\/amd_pstate\/status$/,
    storeMode({ active: 'amd-pstate-epp', passive: 'amd-pstate', guided: 'amd-pstate', disable: null }),
  ],
  [/\/cpufreq\/(policy\d+\/)?boost$/, storeBoost],
  [/\/(no_turbo|hwp_dynamic_boost|cpb|ignore_nice_load|io_is_busy)$/, storeInteger(0, 1)],
  [/\/(ondemand|conservative)\/(up|down)_threshold$/, storeThreshold],
  [/\/conservative\/sampling_down_factor$/, storeInteger(1, 10)],
  [/\/ondemand\/sampling_down_factor$/, storeInteger(1, 100_000)],
  [/\/(rate_limit_us|sampling_rate|freq_step|powersave_bias)$/, storeInteger(0, UINT_MAX)],
];
