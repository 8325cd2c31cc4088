import type { Board } from '../devices/device.ts';
import { packagesOf } from '../fleet/platforms.ts';
import { GPU_WATTS, graceWatts } from '../machine/power-model.ts';
import type { Driver, View } from './layout.ts';

const RANGE_MICROJOULES = 262_143_328_850;
/** Every boot starts just short of the wrap. */
const START_MICROJOULES = RANGE_MICROJOULES - 2000e6;
const SUBZONE_SHARE = { dram: 0.25, core: 0.6 };

function constraint(index: number, name: string, watts: number, windowUs: number): Record<string, string | number> {
  const files = { name, power_limit_uw: watts * 1e6, max_power_uw: watts * 1e6, time_window_us: windowUs };
  return Object.fromEntries(Object.entries(files).map(([file, value]) => [`constraint_${index}_${file}`, value]));
}

/** The packages draw equal shares, and no limit holds them back. */
export const raplZones: Driver = (layout, { platform }) => {
  if (!platform?.rapl) return;
  const { longTermWatts, shortTermWatts, subzone } = platform.rapl;
  const packages = packagesOf(platform);
  const counter = (share: number): Record<string, number | View> => ({
    max_energy_range_uj: RANGE_MICROJOULES,
    energy_uj: {
      read: ({ activity }) =>
        (START_MICROJOULES + Math.floor((activity.packageJoules() * share * 1e6) / packages.length)) %
        RANGE_MICROJOULES,
    },
  });
  for (const id of packages) {
    layout.add(`/sys/class/powercap/intel-rapl:${id}`, {
      name: `package-${id}`,
      enabled: 1,
      ...counter(1),
      ...constraint(0, 'long_term', longTermWatts, 999_424),
      ...constraint(1, 'short_term', shortTermWatts, 11_712),
    });
    layout.add(`/sys/class/powercap/intel-rapl:${id}:0`, {
      name: subzone,
      enabled: 0,
      ...counter(SUBZONE_SHARE[subzone]),
      ...constraint(0, 'long_term', 0, 976),
    });
  }
};

export const graceMeters: Driver = (layout, { platform }) => {
  if (!platform?.socketCapWatts) return;
  const { min, max } = platform.socketCapWatts;
  for (const [index, rail] of (['Module', 'Grace', 'CPU', 'SysIO'] as const).entries()) {
    const watts = ({ activity }: Board): number => {
      const rails = graceWatts(activity.packageWatts());
      return rail === 'Module' ? rails.Grace + GPU_WATTS : rails[rail];
    };
    layout.add(`/sys/class/hwmon/hwmon${index + 1}`, {
      name: 'power_meter',
      power1_oem_info: `${rail} Power Socket 0`,
      power1_average: { read: (board) => Math.round(watts(board) * 1000) * 1000 },
      power1_average_interval: 50,
      power1_average_interval_min: 50,
      power1_average_interval_max: 1000,
      power1_cap: max * 1e6,
      power1_cap_min: min * 1e6,
      power1_cap_max: max * 1e6,
    });
  }
};

export const thermalZone: Driver = (layout, { platform }) => {
  if (!platform) return;
  layout.add('/sys/class/thermal/thermal_zone0', {
    type: 'acpitz',
    temp: { read: (board) => Math.round(board.celsius() * 10) * 100 },
    trip_point_0_type: 'critical',
    trip_point_0_temp: platform.tripCelsius.critical * 1000,
    trip_point_1_type: 'passive',
    trip_point_1_temp: platform.tripCelsius.passive * 1000,
  });
};
