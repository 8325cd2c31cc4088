import type { Device } from './device.ts';

const DIRECTORY = '/sys/devices/virtual/powercap/intel-rapl/intel-rapl:0';
const RANGE_MICROJOULES = 65_532_610_987;
/** Every boot starts just short of the wrap, so that a reader that forgets about it is found out soon. */
const START_MICROJOULES = RANGE_MICROJOULES - 2000e6;

export const rapl: Device = (tree, board) => {
  tree.addLink('/sys/class/powercap/intel-rapl:0', DIRECTORY);
  tree.addValues(DIRECTORY, {
    name: 'package-0',
    max_energy_range_uj: RANGE_MICROJOULES,
    energy_uj: () => (START_MICROJOULES + Math.floor(board.activity.packageJoules() * 1e6)) % RANGE_MICROJOULES,
  });
};
