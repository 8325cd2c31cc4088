import type { Device } from './device.ts';

const PCI_DEVICE = '/sys/devices/pci0000:00/0000:00:18.3';
const DIRECTORY = `${PCI_DEVICE}/hwmon/hwmon2`;

export const k10temp: Device = (tree, board) => {
  // The sensor counts in eighths of a degree.
  const millidegrees = (ccd?: number): number => Math.round(board.celsius(ccd) * 8) * 125;
  tree.addLink('/sys/class/hwmon/hwmon2', DIRECTORY);
  tree.addLink(`${DIRECTORY}/device`, PCI_DEVICE);
  tree.addValues(DIRECTORY, { name: 'k10temp', temp1_label: 'Tctl', temp1_input: () => millidegrees() });
  for (const ccd of board.spec.model.dies.keys()) {
    // Channel 2 is Tdie, which these parts lack.
    const channel = `temp${ccd + 3}`;
    tree.addValues(DIRECTORY, {
      [`${channel}_label`]: `Tccd${ccd + 1}`,
      [`${channel}_input`]: () => millidegrees(ccd),
    });
  }
};
