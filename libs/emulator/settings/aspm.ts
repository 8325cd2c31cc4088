import type { Driver } from './layout.ts';

export const aspm: Driver = (layout) => {
  layout.add('/sys/module/pcie_aspm/parameters', { policy: '[default] performance powersave powersupersave' });
  layout.add('/sys/bus/pci/devices/0000:01:00.0/link', { l1_aspm: 1 });
};
