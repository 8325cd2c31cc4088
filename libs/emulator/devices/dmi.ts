import { serialOf, uuidOf } from '../fleet/memory-kits.ts';
import type { Device } from './device.ts';

const DIRECTORY = '/sys/devices/virtual/dmi/id';

export const dmi: Device = (tree, { spec }) => {
  tree.addLink('/sys/class/dmi/id', DIRECTORY);
  tree.addValues(DIRECTORY, {
    bios_vendor: 'corefleet',
    bios_version: spec.bios,
    bios_date: '01/15/2025',
    board_vendor: 'corefleet',
    board_name: spec.model.board,
    board_serial: () => serialOf(spec.name, 'board'),
    product_serial: () => serialOf(spec.name, 'product'),
    product_uuid: () => uuidOf(spec.name),
  });
};
