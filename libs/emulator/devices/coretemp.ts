import type { Device } from './device.ts';

export const coretemp: Device = (tree, board) => {
  for (const id of new Set(board.cores.map((core) => core.package))) {
    const device = `/sys/devices/platform/coretemp.${id}`;
    const directory = `${device}/hwmon/hwmon${id + 1}`;
    tree.addLink(`/sys/class/hwmon/hwmon${id + 1}`, directory);
    tree.addLink(`${directory}/device`, device);
    tree.addValues(directory, {
      name: 'coretemp',
      temp1_label: `Package id ${id}`,
      temp1_input: () => Math.round(board.celsius()) * 1000,
    });
  }
};
