import type { Device } from './device.ts';

/** The real driver is spoken to through ioctls. Here a limit is a file of watts, the GPU's and then the module's. */
export const LIMIT_FILES = ['/dev/nvidia0', '/dev/nvidiactl'] as const;

export const nvidia: Device = (tree, { spec, faults, settings }) => {
  const gpu = spec.model.platform?.gpu;
  if (!gpu || faults.missingDriver) return;
  for (const [scope, path] of LIMIT_FILES.entries()) {
    const key = `power limit of GPU scope ${scope}`;
    tree.add(path, {
      read: () => settings.get(key) ?? String(scope === 0 ? gpu.maxWatts : gpu.moduleMaxWatts),
      write(data) {
        settings.change(key, Buffer.from(data).toString());
        return data.length;
      },
    });
  }
};
