import { formatValue, InputError, RefusedError, type Scalar } from '#libs/contracts';
import { directoryOf, graceSockets, railOf } from '../meters/acpi-meters.ts';
import { dramWatts, netWatts, steeringTargetWatts } from '../meters/estimates.ts';
import type { GpuReport } from '../meters/nvidia-report.ts';
import { gpus, type LimitScope, reportOf, setLimit } from '../meters/nvidia-smi.ts';
import { readTripCelsius } from '../meters/thermal-zones.ts';
import type { Unit } from '../scopes.ts';
import type { Survey } from '../survey.ts';
import { type Codec, file, MICROWATTS, MILLISECONDS, TEXT } from './files.ts';
import { raplEnabled, raplLimit, raplMax, raplPower, raplWindow } from './rapl.ts';
import { readNumber, type Source, type SourcesOf } from './source.ts';

const GRACE_INTERVALS_SECONDS = [0.05, 1];
const NEEDS_METERS = 'It takes ACPI power meters, as Grace has, and the acpi_power_meter driver.';
const NEEDS_CAP = 'It takes a Grace, booted with acpi_power_meter.force_cap_on=y.';

type Bounds = Readonly<Record<string, number | null>> & { readonly min: number | null; readonly max: number | null };

/** Resolves a word such as `max`, and holds the result to the bounds that are known. */
function within(type: 'watts' | 'seconds', wanted: Scalar, bounds: Bounds): number {
  const value = typeof wanted === 'number' ? wanted : (bounds[wanted] ?? null);
  if (value === null)
    throw new RefusedError('unresolved', `this host does not say what "${wanted}" is. Give a number.`);
  const { min, max } = bounds;
  if (min === null || max === null || (value >= min && value <= max)) return value;
  throw new InputError(`it must be from ${formatValue(type, min)} to ${formatValue(type, max)}.`);
}

function meterFile(name: string, codec: Codec, more: Partial<Source> = {}): Source {
  const locate = async (survey: Survey, unit: Unit): Promise<string | null> => {
    const directory = await directoryOf(survey, unit);
    return directory && `${directory}/power1_${name}`;
  };
  return file(locate, codec, { needs: NEEDS_METERS, ...more });
}

async function boundsOf(survey: Survey, unit: Unit, name: string, codec: Codec): Promise<Bounds> {
  const end = (suffix: string): Promise<number | null> =>
    readNumber(meterFile(`${name}_${suffix}`, codec), survey, unit);
  return { min: await end('min'), max: await end('max') };
}

const meterPower = meterFile('average', MICROWATTS);

const interval = meterFile('average_interval', MILLISECONDS, {
  async check(survey, unit, wanted) {
    if (railOf(unit) !== null && !GRACE_INTERVALS_SECONDS.includes(Number(wanted))) {
      throw new InputError('Grace takes only 50ms or 1s.');
    }
    const seconds = Math.round(Number(wanted) * 1000) / 1000;
    return within('seconds', seconds, await boundsOf(survey, unit, 'average_interval', MILLISECONDS));
  },
});

const cap = meterFile('cap', MICROWATTS, {
  check: async (survey, unit, wanted) => within('watts', wanted, await boundsOf(survey, unit, 'cap', MICROWATTS)),
  needs: NEEDS_CAP,
});

function ofGpu(pick: (report: GpuReport) => number | null, more: Partial<Source> = {}): { 'nvidia-smi': Source } {
  const read = async (survey: Survey, unit: Unit): Promise<number | null> => {
    const report = await reportOf(survey, unit);
    return report ? pick(report) : null;
  };
  return { 'nvidia-smi': { read, needs: 'It takes an NVIDIA GPU that has it, and nvidia-smi.', ...more } };
}

function gpuLimit(scope: LimitScope): { 'nvidia-smi': Source } {
  return ofGpu((report) => report[scope].requested, {
    async check(survey, unit, wanted) {
      const bounds = { min: null, max: null, ...(await reportOf(survey, unit))?.[scope] };
      // nvidia-smi prints two decimals.
      return Math.round(within('watts', wanted, bounds) * 100) / 100;
    },
    write: (survey, unit, watts) => setLimit(survey, unit, scope, Number(watts)),
  });
}

const netPower: Source = {
  async read(survey, unit) {
    // A module's reading is mostly its GPU, whose regulators are another matter.
    const watts = [null, 'Module'].includes(railOf(unit)) ? null : await readNumber(meterPower, survey, unit);
    return watts === null ? null : netWatts(watts);
  },
  needs: NEEDS_METERS,
};

const dramPower: Source = {
  read: async ({ measuring: { dramConfig, dramBandwidth } }) =>
    dramConfig === undefined || dramBandwidth === undefined ? null : dramWatts(dramConfig, dramBandwidth),
  needs: 'It takes a Grace, --dram-bandwidth and --dram-config.',
};

/** GPUs are taken to be shared out evenly among the sockets, in order of address. */
const steeringTarget: Source = {
  async read(survey, unit) {
    const [all, sockets, report] = [await gpus(survey), await graceSockets(survey), await reportOf(survey, unit)];
    const gpuCount = all.length / sockets.length;
    const socket =
      Number.isInteger(gpuCount) && sockets[Math.floor(all.findIndex(({ name }) => name === unit.name) / gpuCount)];
    const graceWatts = socket ? await readNumber(meterPower, survey, socket) : null;
    const [gpuLimitWatts, moduleLimitWatts] = [report?.gpu.requested, report?.module.requested];
    if (graceWatts === null || !gpuLimitWatts || !moduleLimitWatts) return null;
    return steeringTargetWatts({ gpuLimitWatts, moduleLimitWatts, graceWatts, gpuCount });
  },
  needs: "It takes a GB200 or a Grace Hopper, with nvidia-smi and Grace's meters.",
};

export const POWER_SOURCES: SourcesOf<'power'> = {
  rapl_power: { sysfs: raplPower },
  rapl_long_term_limit: { sysfs: raplLimit('long_term') },
  rapl_long_term_window: { sysfs: raplWindow('long_term') },
  rapl_short_term_limit: { sysfs: raplLimit('short_term') },
  rapl_short_term_window: { sysfs: raplWindow('short_term') },
  rapl_enabled: { sysfs: raplEnabled },
  rapl_rated_power: { sysfs: raplMax('long_term') },
  meter_power: { sysfs: meterPower },
  meter_interval: { sysfs: interval },
  socket_cap: { sysfs: cap },
  socket_cap_min: { sysfs: meterFile('cap_min', MICROWATTS, { needs: NEEDS_CAP }) },
  socket_cap_max: { sysfs: meterFile('cap_max', MICROWATTS, { needs: NEEDS_CAP }) },
  gpu_power: ofGpu(({ gpu }) => gpu.watts),
  gpu_limit: gpuLimit('gpu'),
  gpu_enforced_limit: ofGpu(({ gpu }) => gpu.enforced),
  gpu_limit_min: ofGpu(({ gpu }) => gpu.min),
  gpu_limit_max: ofGpu(({ gpu }) => gpu.max),
  module_power: ofGpu(({ module }) => module.watts),
  module_limit: gpuLimit('module'),
  module_limit_min: ofGpu(({ module }) => module.min),
  module_limit_max: ofGpu(({ module }) => module.max),
  net_power_estimate: { estimate: netPower },
  dram_power_estimate: { estimate: dramPower },
  steering_target_estimate: { estimate: steeringTarget },
};

const NEEDS_ZONES = 'It takes a thermal zone that has it. `corefleet sensors` reads the CPU without one.';

const trip = (type: string): { sysfs: Source } => ({
  sysfs: { read: ({ host }, { directory = '' }) => readTripCelsius(host, directory, type), needs: NEEDS_ZONES },
});

const MILLIDEGREES: Codec = { ...TEXT, decode: (text) => (/^-?\d+$/.test(text) ? Number(text) / 1000 : null) };

export const THERMAL_SOURCES: SourcesOf<'thermal'> = {
  temperature: { sysfs: file((_, { directory }) => `${directory}/temp`, MILLIDEGREES, { needs: NEEDS_ZONES }) },
  active_trip: trip('active'),
  passive_trip: trip('passive'),
  hot_trip: trip('hot'),
  critical_trip: trip('critical'),
  gpu_temperature: ofGpu(({ celsius }) => celsius.gpu),
  gpu_memory_temperature: ofGpu(({ celsius }) => celsius.memory),
  gpu_max_operating: ofGpu(({ celsius }) => celsius.maxOperating),
  gpu_slowdown: ofGpu(({ celsius }) => celsius.slowdown),
  gpu_shutdown: ofGpu(({ celsius }) => celsius.shutdown),
};
