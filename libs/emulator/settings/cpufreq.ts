import { CPU_DIRECTORY } from '../devices/cpu-topology.ts';
import type { Board } from '../devices/device.ts';
import { type Clocks, clocksOf, coresOf } from '../fleet/cpu-models.ts';
import { hwpEpp } from './intel-registers.ts';
import type { Driver, Layout } from './layout.ts';

const RYZEN_MIN_MHZ = 550;
const ACTIVE_MODE = {
  scaling_governor: 'powersave',
  scaling_available_governors: 'performance powersave',
  energy_performance_available_preferences: 'default performance balance_performance balance_power power',
};

export const policyOf = (cpu: number): string => `${CPU_DIRECTORY}/cpufreq/policy${cpu}`;

/** The limits show what was last asked for, as far as turbo allows it. */
function addPolicy(layout: Layout, cpu: number, minMhz: number, { baseMhz, boostMhz }: Clocks): void {
  const policy = policyOf(cpu);
  const highestKhz = ({ settings }: Board): number => {
    const isOff =
      settings.get(`${policy}/boost`) === '0' || settings.get(`${CPU_DIRECTORY}/intel_pstate/no_turbo`) === '1';
    return (isOff ? baseMhz : boostMhz) * 1000;
  };
  for (const [end, bootMhz] of Object.entries({ min: minMhz, max: boostMhz })) {
    const request = `${end} frequency request of CPU ${cpu}`;
    layout.add(policy, {
      [`scaling_${end}_freq`]: {
        read: (board) => Math.min(Number(board.settings.get(request) ?? bootMhz * 1000), highestKhz(board)),
        write: ({ settings }, khz) => settings.set(request, khz),
      },
    });
  }
  layout.add(policy, {
    related_cpus: cpu,
    affected_cpus: cpu,
    cpuinfo_min_freq: minMhz * 1000,
    cpuinfo_max_freq: { read: highestKhz },
    cpuinfo_transition_latency: 0,
    scaling_cur_freq: {
      read: ({ activity, settings }) =>
        Math.max(activity.mhz(cpu) * 1000, Number(settings.get(`${policy}/scaling_min_freq`))),
    },
    scaling_setspeed: '<unsupported>',
  });
}

/** intel_pstate and amd-pstate start in active mode. Grace has cppc_cpufreq. */
export const cpufreq: Driver = (layout, model) => {
  const vendor = model.platform?.vendor ?? 'amd';
  const minMhz = model.platform?.minMhz ?? RYZEN_MIN_MHZ;
  if (vendor === 'amd') {
    layout.add(CPU_DIRECTORY, { 'cpufreq/boost': 1, 'amd_pstate/status': 'active', 'amd_pstate/prefcore': 'enabled' });
  }
  if (vendor === 'intel') {
    layout.add(`${CPU_DIRECTORY}/intel_pstate`, { status: 'active', no_turbo: 0, hwp_dynamic_boost: 0 });
  }
  for (const core of coresOf(model)) {
    const clocks = clocksOf(model, core);
    for (const cpu of core.cpus) {
      addPolicy(layout, cpu, minMhz, clocks);
      layout.add(`${CPU_DIRECTORY}/cpu${cpu}/acpi_cppc`, { nominal_freq: clocks.baseMhz });
      const ofDriver = {
        amd: {
          ...ACTIVE_MODE,
          scaling_driver: 'amd-pstate-epp',
          energy_performance_preference: 'balance_performance',
          boost: 1,
        },
        intel: {
          ...ACTIVE_MODE,
          scaling_driver: 'intel_pstate',
          energy_performance_preference: hwpEpp(cpu),
          base_frequency: clocks.baseMhz * 1000,
        },
        nvidia: {
          scaling_driver: 'cppc_cpufreq',
          scaling_governor: 'performance',
          scaling_available_governors: 'conservative ondemand userspace powersave performance schedutil',
        },
      };
      layout.add(policyOf(cpu), ofDriver[vendor]);
    }
  }
};
