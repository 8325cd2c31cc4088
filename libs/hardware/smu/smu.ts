import { CorefleetError, type Gap, type PboLimits } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import { readOptionalInteger, readOptionalText } from '../host/optional.ts';
import type { Machine } from '../machine/machine.ts';
import { mapCores } from './core-map.ts';
import { type CurveOptimizer, createCurveOptimizer } from './curve-optimizer.ts';
import { SmuError, UnsupportedError } from './errors.ts';
import { detectGeneration, type Generation, TUNABLE_GENERATIONS } from './generations.ts';
import { DRIVER_DIRECTORY, withSmu } from './mailbox.ts';
import { findTableLayout, type PmTable, readPmTable } from './pm-table.ts';

export interface SmuAccess {
  readonly firmware: string | null;
  /** Null where per-core CO is refused. The gap for `curve-optimizer` says why. */
  readonly curve: CurveOptimizer | null;
  readonly gaps: Gap[];
  readPboLimits(): Promise<PboLimits | null>;
}

const USE_TUNABLE_CPU = `Offsets need a desktop Ryzen (${TUNABLE_GENERATIONS.join(', ')}). Stress runs work without one.`;

function notTunable(machine: Machine, generation: Generation): UnsupportedError {
  const reason = `corefleet has no Curve Optimizer commands for ${machine.cpu.brand} (${generation.name}).`;
  return new UnsupportedError(reason, USE_TUNABLE_CPU);
}

/** The generation on which CPU and driver agree. */
async function confirmGeneration(host: Host, machine: Machine): Promise<Generation> {
  const { brand, family, model, flags } = machine.cpu;
  const generation = detectGeneration(machine.cpu);
  if (generation === null) {
    const cpuid = family === null ? '' : ` (family ${family}, model ${model})`;
    throw new UnsupportedError(`corefleet does not know the SMU of ${brand}${cpuid}.`, USE_TUNABLE_CPU);
  }
  if (flags.has('hypervisor')) {
    throw new UnsupportedError("This is a virtual machine, whose cores are not the CPU's own.", 'Run on its host.');
  }
  const codename = await readOptionalInteger(host, `${DRIVER_DIRECTORY}/codename`);
  if (codename === null) {
    // Installing the driver would not help.
    if (generation.curve === undefined) throw notTunable(machine, generation);
    const remedy =
      'Install it (github.com/amkillam/ryzen_smu), sign it if Secure Boot is on, and run modprobe ryzen_smu.';
    throw new UnsupportedError('The ryzen_smu driver is not loaded.', remedy);
  }
  if (codename !== generation.codename) {
    const reason = `${brand} is ${generation.name}, but the ryzen_smu driver reports codename ${codename}.`;
    throw new UnsupportedError(reason, 'Install a current driver from github.com/amkillam/ryzen_smu.');
  }
  return generation;
}

async function openCurve(
  host: Host,
  machine: Machine,
  generation: Generation,
  readTable: () => Promise<PmTable | null>,
): Promise<CurveOptimizer> {
  const { commands, curve } = generation;
  if (commands === undefined || curve === undefined) throw notTunable(machine, generation);
  // The fuses need no command. Reading them takes a write to the driver, which also proves our permission.
  const cores = await withSmu(host, {}, async (smu) => mapCores(smu, machine, curve.fuses, await readTable()));
  return createCurveOptimizer(host, commands, curve.range, cores);
}

/** Only what the host lacks is a gap. Trouble that passes, such as a busy lock, must not look like one. */
function curveGap(error: unknown): Gap {
  const feature = 'curve-optimizer';
  if (error instanceof UnsupportedError || error instanceof SmuError) {
    return { feature, reason: error.reason, remedy: error.remedy };
  }
  if (error instanceof CorefleetError && ['missing_utility', 'lock_failed'].includes(error.code)) {
    return { feature, reason: 'The SMU driver cannot be locked.', remedy: error.message };
  }
  throw error;
}

const UNKNOWN_TABLE: Gap = {
  feature: 'pbo-limits',
  reason: 'The driver offers no PM table in a layout that corefleet knows, so a change of PBO limits goes unnoticed.',
  remedy: 'Update ryzen_smu and corefleet. Until then, tune the host again after changing its limits.',
};

/** Sends no command. It throws only while someone else keeps the driver locked. */
export async function openSmu(host: Host, machine: Machine): Promise<SmuAccess> {
  const firmware = (await readOptionalText(host, `${DRIVER_DIRECTORY}/version`)) || null;
  const gaps: Gap[] = [];
  const noteGap = (error: unknown): null => {
    gaps.push(curveGap(error));
    return null;
  };
  const generation = await confirmGeneration(host, machine).catch(noteGap);
  // Reading the table makes the driver send commands, so an unknown CPU is spared that too.
  const layout = generation && (await findTableLayout(host));
  const readTable = async (): Promise<PmTable | null> => layout && readPmTable(host, layout);
  const curve = generation && (await openCurve(host, machine, generation, readTable).catch(noteGap));
  if (generation !== null && layout === null) gaps.push(UNKNOWN_TABLE);
  return { firmware, curve, gaps, readPboLimits: async () => (await readTable())?.limits() ?? null };
}
