import {
  formatCpuList,
  InputError,
  numbersIn,
  PART_SCOPES,
  type PartScope,
  type Place,
  type PowerTarget,
  type PropertyValue,
  type Reading,
  RefusedError,
  type Scope,
} from '#libs/contracts';
import { readOptionalText } from '#libs/hardware';
import { findStates } from './idle-states.ts';
import { acpiMeters, railOf } from './meters/acpi-meters.ts';
import { gpus } from './meters/nvidia-smi.ts';
import { chooseParts, type Part } from './meters/parts.ts';
import { isPackageZone, raplZones } from './meters/rapl.ts';
import { thermalZones } from './meters/thermal-zones.ts';
import { MSR_GAP } from './msr.ts';
import { CPU, groupBy, mapBounded } from './support.ts';
import type { Survey } from './survey.ts';
import { diesByPackage } from './topology/describe.ts';
import type { Die } from './topology/dies.ts';
import { chooseIds, namesCpus, select, selectDies } from './topology/select.ts';

/** One thing that has a value of a property. */
export interface Unit {
  /** Such as `CPU 3`. It tells one unit from another, in messages too. */
  readonly title: string;
  /** The CPU to ask, where a source needs one. */
  readonly cpu: number;
  /** The CPUs that its value is reported for. */
  readonly cpus?: readonly number[];
  readonly die?: Die;
  readonly name?: string;
  /** Its own directory in sysfs. */
  readonly directory?: string;
}

export type Purpose = 'read' | 'write';

interface ScopeRules {
  units(survey: Survey, target: PowerTarget, purpose: Purpose): Promise<Unit[]>;
  /** Targets that select exactly this place. */
  targets(place: Place): PowerTarget[];
}

const cpuUnit = (cpu: number): Unit => ({ title: `CPU ${cpu}`, cpu, cpus: [cpu] });

export const dieUnit = (die: Die): Unit => ({
  title: `die ${die.die} in package ${die.package}`,
  cpu: die.cpus[0] ?? 0,
  die,
});

export async function selectCpus(survey: Survey, target: PowerTarget): Promise<readonly number[]> {
  const { cpus } = await select(survey, target);
  if (cpus.length > 0) return cpus;
  throw new InputError(
    'That selects no CPU: an I/O die has none, and a sibling index may match none. See `corefleet topology info`.',
  );
}

/** For a write that goes from CPUs to their dies, or from dies to their CPUs. */
async function requireDieMap(survey: Survey, target: PowerTarget, otherWay: string): Promise<void> {
  const unmapped = (await selectDies(survey, target)).find(({ die }) => die.isUnmapped);
  if (unmapped === undefined) return;
  const cause = `Only an MSR says which die each CPU of package ${unmapped.die.package} is on, and it cannot be read.`;
  throw new RefusedError('dies_unmapped', `${cause} ${MSR_GAP.remedy} Or select with ${otherWay}.`);
}

/** Units that are CPUs, or belong to them. */
function ofCpus(units: ScopeRules['units']): ScopeRules['units'] {
  return async (survey, target, purpose) => {
    if (purpose === 'write' && numbersIn(target.dies ?? 'all') !== 'all') {
      await requireDieMap(survey, { packages: target.packages, dies: target.dies }, '--cpus instead of --dies');
    }
    return units(survey, target, purpose);
  };
}

async function globalUnits(survey: Survey, target: PowerTarget, purpose: Purpose): Promise<Unit[]> {
  const chosen = await selectCpus(survey, target);
  const cpus = purpose === 'write' ? await selectCpus(survey, {}) : chosen;
  return [{ title: 'this host', cpu: cpus[0] ?? 0, cpus }];
}

async function dieUnits(survey: Survey, target: PowerTarget, purpose: Purpose): Promise<Unit[]> {
  if (purpose === 'write' && namesCpus({ ...target, packages: undefined, dies: undefined })) {
    await requireDieMap(survey, target, '--packages and --dies alone');
  }
  const dies = await selectDies(survey, target);
  if (dies.length === 0) throw new InputError('That selects no die. See `corefleet topology info`.');
  return dies.map(({ die, isWhole }) => {
    const unit = dieUnit(die);
    if (isWhole || purpose === 'read') return unit;
    const remedy = `Select all of its CPUs, ${formatCpuList(die.cpus)}, or use --dies.`;
    throw new InputError(`That is set for a whole die, and only part of ${unit.title} is selected. ${remedy}`);
  });
}

/** A CPU that cannot go offline is passed over in a write, unless it was named. */
async function presentUnits(survey: Survey, target: PowerTarget, purpose: Purpose): Promise<Unit[]> {
  const { cpus, offline } = await survey.processors();
  const present = [...cpus.map(({ cpu }) => cpu), ...offline].sort((a, b) => a - b);
  const listed = chooseIds(target.cpus ?? 'all', present, 'CPU');
  const hasOnlyCpus = !namesCpus({ ...target, cpus: undefined });
  const chosen = hasOnlyCpus ? listed : (await select(survey, target)).cpus;
  if (purpose === 'read') return chosen.map(cpuUnit);
  const named = numbersIn(target.cpus ?? 'all');
  const switches = await mapBounded(chosen, (cpu) => readOptionalText(survey.host, `${CPU}/cpu${cpu}/online`));
  return chosen
    .filter((cpu, index) => switches[index] !== null || (named !== 'all' && named.includes(cpu)))
    .map(cpuUnit);
}

async function idleStateUnits(survey: Survey, target: PowerTarget): Promise<Unit[]> {
  const states = await findStates(survey, await selectCpus(survey, target), target.cstates);
  return states.map((state) => ({ ...state, title: `${state.name} of CPU ${state.cpu}`, cpus: [state.cpu] }));
}

async function deviceUnits(_: Survey, { device }: PowerTarget): Promise<Unit[]> {
  if (device === undefined) throw new InputError('Say which PCI device, with --device.');
  return [{ title: `device ${device}`, cpu: 0, name: device, directory: `/sys/bus/pci/devices/${device}` }];
}

const byCpus = ({ cpus }: Place): PowerTarget[] => [{ cpus }];
/** Each CPU has its own copy of a core's or a package's setting. The source says which must change together. */
const PER_CPU: ScopeRules = {
  units: ofCpus(async (survey, target) => (await selectCpus(survey, target)).map(cpuUnit)),
  targets: byCpus,
};

/** `isMeant` says which parts a write that names none is for. */
function partRules(
  scope: PartScope,
  find: (survey: Survey) => Promise<Part[]>,
  isMeant: (part: Part) => boolean = (): boolean => true,
): ScopeRules {
  const field = PART_SCOPES[scope];
  return {
    async units(survey, target, purpose) {
      const names = target[field];
      const chosen = chooseParts(await find(survey), scope, names, target, purpose);
      return purpose === 'write' && names === undefined ? chosen.filter(isMeant) : chosen;
    },
    targets: ({ name = '' }) => [{ [field]: [name] }],
  };
}

const METERS = partRules('meter', acpiMeters);

export const SCOPES: Readonly<Record<Scope, ScopeRules>> = {
  CPU: PER_CPU,
  core: PER_CPU,
  package: PER_CPU,
  global: { units: globalUnits, targets: () => [{}] },
  die: {
    units: dieUnits,
    targets: ({ dies = {} }) => Object.entries(dies).map(([packages, ids]) => ({ packages, dies: formatCpuList(ids) })),
  },
  'idle state': { units: ofCpus(idleStateUnits), targets: ({ cpus, name = '' }) => [{ cpus, cstates: [name] }] },
  'present CPU': { units: ofCpus(presentUnits), targets: byCpus },
  host: { units: async () => [{ title: 'this host', cpu: 0 }], targets: () => [{}] },
  device: { units: deviceUnits, targets: ({ name }) => [{ device: name }] },
  'RAPL zone': partRules('RAPL zone', raplZones, isPackageZone),
  meter: METERS,
  socket: {
    ...METERS,
    units: async (...request) => (await METERS.units(...request)).filter((meter) => railOf(meter) === 'Grace'),
  },
  GPU: partRules('GPU', gpus),
  'thermal zone': partRules('thermal zone', thermalZones),
};

/** Of units that have one name, or none. */
export function placeOf(units: readonly Unit[]): Place {
  const [first] = units;
  return {
    ...(first?.name !== undefined && { name: first.name }),
    ...(first?.cpus && { cpus: formatCpuList(units.flatMap(({ cpus = [] }) => cpus)) }),
    ...(first?.die && { dies: diesByPackage(units.flatMap(({ die }) => die ?? [])) }),
  };
}

/** One entry for each distinct value. A unit that has none is left out. */
export function toReadings(values: readonly { unit: Unit; value: PropertyValue | null }[]): Reading[] {
  const groups = groupBy(values, ({ unit, value }) => (value === null ? null : `${unit.name}/${value}`));
  return [...groups.values()].flatMap((members) => {
    const { value } = members[0];
    return value === null ? [] : [{ value, ...placeOf(members.map(({ unit }) => unit)) }];
  });
}
