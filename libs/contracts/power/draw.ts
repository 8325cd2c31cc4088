import { type Properties, SYSFS } from './property.ts';

/** A RAPL limit has 15 bits, of an eighth of a watt each. The kernel would drop the bits above them. */
const MAX_RAPL_WATTS = 4095.875;

const ZONE = { scope: 'RAPL zone', mechanisms: SYSFS } as const;
const ZONE_LIMIT = {
  ...ZONE,
  type: 'watts',
  writable: true,
  range: [0, MAX_RAPL_WATTS],
  specials: ['max'],
  shownWith: ['rapl_enabled'],
} as const;
const ZONE_WINDOW = { ...ZONE, type: 'seconds', writable: true, range: [976e-6, 3600] } as const;
const SOCKET = { scope: 'socket', type: 'watts', mechanisms: SYSFS } as const;
const GPU = { scope: 'GPU', type: 'watts', mechanisms: ['nvidia-smi'] } as const;
const GPU_LIMIT = { ...GPU, writable: true, specials: ['min', 'max', 'default'] } as const;
const ESTIMATE = { type: 'watts', mechanisms: ['estimate'] } as const;

export const POWER = {
  rapl_power: { ...ZONE, type: 'watts', label: 'RAPL power', help: "the zone's mean power over the window" },
  rapl_long_term_limit: {
    ...ZONE_LIMIT,
    label: 'RAPL long-term limit',
    help: 'the most power on average (PL1); max is the rated power',
  },
  rapl_long_term_window: { ...ZONE_WINDOW, label: 'RAPL long-term window', help: 'the time that PL1 averages over' },
  rapl_short_term_limit: { ...ZONE_LIMIT, label: 'RAPL short-term limit', help: 'the most power in a burst (PL2)' },
  rapl_short_term_window: { ...ZONE_WINDOW, label: 'RAPL short-term window', help: 'the time that PL2 averages over' },
  rapl_enabled: {
    ...ZONE,
    type: 'switch',
    writable: true,
    label: 'RAPL limiting',
    help: "whether the zone's long-term limit applies",
  },
  rapl_rated_power: { ...ZONE, type: 'watts', label: 'RAPL rated power', help: 'the thermal design power' },
  meter_power: {
    label: 'Metered power',
    help: "an ACPI meter's mean over its interval; Grace's meters nest, so do not add them up",
    scope: 'meter',
    type: 'watts',
    mechanisms: SYSFS,
  },
  meter_interval: {
    label: 'Meter averaging interval',
    help: 'the time that a meter averages over; Grace takes 50ms or 1s',
    scope: 'meter',
    type: 'seconds',
    mechanisms: SYSFS,
    writable: true,
  },
  socket_cap: {
    ...SOCKET,
    writable: true,
    specials: ['min', 'max'],
    label: 'Socket power cap',
    help: 'the most power of a Grace socket, with its memory',
  },
  socket_cap_min: { ...SOCKET, label: 'Min. socket power cap', help: 'the lowest cap that the firmware takes' },
  socket_cap_max: { ...SOCKET, label: 'Max. socket power cap', help: 'the highest cap that the firmware takes' },
  gpu_power: { ...GPU, label: 'GPU power', help: 'what the GPU draws' },
  gpu_limit: { ...GPU_LIMIT, label: 'GPU power limit', help: 'the limit that is asked for' },
  gpu_enforced_limit: { ...GPU, label: 'Enforced GPU power limit', help: 'the limit in force, which may be lower' },
  gpu_limit_min: { ...GPU, label: 'Min. GPU power limit', help: 'the lowest limit that the GPU takes' },
  gpu_limit_max: { ...GPU, label: 'Max. GPU power limit', help: 'the highest limit that the GPU takes' },
  module_power: { ...GPU, label: 'Module power', help: "what the GPU's whole superchip draws" },
  module_limit: { ...GPU_LIMIT, label: 'Module power limit', help: "the limit of the GPU's whole superchip" },
  module_limit_min: { ...GPU, label: 'Min. module power limit', help: 'the lowest limit that the module takes' },
  module_limit_max: { ...GPU, label: 'Max. module power limit', help: 'the highest limit that the module takes' },
  net_power_estimate: {
    ...ESTIMATE,
    scope: 'meter',
    label: 'Power without regulator loss (estimate)',
    help: "a Grace meter's reading less 15%, to compare with RAPL",
  },
  dram_power_estimate: {
    ...ESTIMATE,
    scope: 'socket',
    label: 'DRAM power (estimate)',
    help: "a Grace socket's memory at the bandwidth given, without regulator loss",
  },
  steering_target_estimate: {
    ...ESTIMATE,
    scope: 'GPU',
    label: 'GPU power steering target (estimate)',
    help: "the GPU's share of what Grace leaves of the module's limit, up to its own limit",
  },
} as const satisfies Properties;

const THERMAL_ZONE = { scope: 'thermal zone', type: 'celsius', mechanisms: SYSFS } as const;
const GPU_HEAT = { ...GPU, type: 'celsius' } as const;

export const THERMAL = {
  temperature: { ...THERMAL_ZONE, label: 'Temperature', help: "the zone's temperature" },
  active_trip: { ...THERMAL_ZONE, label: 'Active trip point', help: 'where the first fan starts' },
  passive_trip: { ...THERMAL_ZONE, label: 'Passive trip point', help: 'where Linux starts to throttle' },
  hot_trip: { ...THERMAL_ZONE, label: 'Hot trip point', help: 'where Linux raises an alarm' },
  critical_trip: { ...THERMAL_ZONE, label: 'Critical trip point', help: 'where Linux shuts the host down' },
  gpu_temperature: { ...GPU_HEAT, label: 'GPU temperature', help: "the GPU's temperature" },
  gpu_memory_temperature: { ...GPU_HEAT, label: 'GPU memory temperature', help: "its memory's temperature" },
  gpu_max_operating: { ...GPU_HEAT, label: 'Max. GPU operating temperature', help: 'where the driver throttles' },
  gpu_slowdown: { ...GPU_HEAT, label: 'GPU slowdown temperature', help: 'where the hardware throttles' },
  gpu_shutdown: { ...GPU_HEAT, label: 'GPU shutdown temperature', help: 'where the GPU switches off' },
} as const satisfies Properties;
