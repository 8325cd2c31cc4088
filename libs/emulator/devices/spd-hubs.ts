import { kitOf, serialOf } from '../fleet/memory-kits.ts';
import type { Device } from './device.ts';
import { spdImage } from './spd-image.ts';

const BUS = '/sys/devices/pci0000:00/0000:00:14.0/i2c-1';
const FIRST_HWMON = 4;

/** The spd5118 driver. A module warms with the air that the CPU heats, and the sensor counts quarter degrees. */
export const spdHubs: Device = (tree, board) => {
  const kit = kitOf(board.spec.model);
  if (kit.type !== 'DDR5') return;
  for (const [index, address] of ['1-0051', '1-0053'].entries()) {
    const [device, name] = [`${BUS}/${address}`, `hwmon${FIRST_HWMON + index}`];
    const directory = `${device}/hwmon/${name}`;
    tree.addLink(`/sys/class/hwmon/${name}`, directory);
    tree.addLink(`${directory}/device`, device);
    tree.add(`${device}/eeprom`, { read: () => spdImage(kit, serialOf(board.spec.name, `dimm${index}`)) });
    tree.addValues(directory, {
      name: 'spd5118',
      temp1_input: () => Math.round(4 * (28 + index + board.celsius() / 5)) * 250,
      temp1_max: 55_000,
      temp1_crit: 85_000,
    });
  }
};
