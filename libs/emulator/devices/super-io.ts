import type { Device } from './device.ts';

const PLATFORM_DEVICE = '/sys/devices/platform/nct6775.656';
const DIRECTORY = `${PLATFORM_DEVICE}/hwmon/hwmon3`;
const STEP_MILLIVOLTS = 8;

/** Its voltage inputs have no labels. The first is wired to the core rail, and the third to 3.3 V. */
export const superIo: Device = (tree, board) => {
  tree.addLink('/sys/class/hwmon/hwmon3', DIRECTORY);
  tree.addLink(`${DIRECTORY}/device`, PLATFORM_DEVICE);
  tree.addValues(DIRECTORY, {
    name: 'nct6798',
    in0_input: () => Math.round((board.activity.railVolts() * 1000) / STEP_MILLIVOLTS) * STEP_MILLIVOLTS,
    in2_input: 3344,
    temp1_label: 'SYSTIN',
    temp1_input: 31_000,
  });
};
