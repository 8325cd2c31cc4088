import { formatCpuList } from '#libs/contracts';
import { CPU_DIRECTORY } from '../devices/cpu-topology.ts';
import { coresOf } from '../fleet/cpu-models.ts';
import type { Driver } from './layout.ts';

export const hotplug: Driver = (layout, model) => {
  const cpus = coresOf(model).flatMap((core) => core.cpus);
  const all = formatCpuList(cpus);
  layout.add(CPU_DIRECTORY, {
    online: all,
    present: all,
    possible: all,
    offline: { read: ({ settings }) => formatCpuList(cpus.filter((cpu) => !settings.isOnline(cpu))) },
  });
  // The boot CPU cannot go offline, and so has no such file.
  for (const cpu of cpus) if (cpu !== 0) layout.add(`${CPU_DIRECTORY}/cpu${cpu}`, { online: 1 });
};
