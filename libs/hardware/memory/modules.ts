import { posix } from 'node:path';
import type { Gap, MemoryModule } from '#libs/contracts';
import { orAbsent } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import { findChips, readCelsius } from '../sensors/hwmon.ts';
import { decodeSpd, type Spd } from './spd.ts';

const NO_HUB: Gap = {
  feature: 'spd',
  reason: 'No DDR5 SPD hub was found, so module timings and temperatures cannot be read.',
  remedy: 'Run modprobe -a i2c-piix4 spd5118 (i2c-i801 on Intel), on Linux 6.11 or later. DDR4 has no such hub.',
};

function spdGap(address: string, bytes: Uint8Array | null, spd: Spd | null): Gap[] {
  const gap = (reason: string, remedy: string): Gap[] => [{ feature: 'spd', reason, remedy }];
  if (bytes === null) return gap(`The SPD of module ${address} cannot be read.`, 'Run as root.');
  if (spd?.damaged.length === 0) return [];
  const fault = spd ? `has a wrong checksum for ${spd.damaged.join(' and ')}` : 'is not a whole DDR5 image';
  const remedy =
    'Stop other programs on the SMBus, such as RGB tools, and read again. If it stays, the SPD is damaged.';
  return gap(`The SPD of module ${address} ${fault}.`, remedy);
}

/** Reads no alarm file, because reading one clears it. */
export async function readModules(host: Host): Promise<{ modules: MemoryModule[]; gaps: Gap[] }> {
  const hubs = await findChips(host, (name) => name === 'spd5118');
  const modules: MemoryModule[] = [];
  const gaps = hubs.length === 0 ? [NO_HUB] : [];
  for (const { directory, address: device } of hubs) {
    const address = posix.basename(device || directory);
    const bytes = await orAbsent(host.files.readBytes(`${directory}/device/eeprom`));
    const spd = bytes && decodeSpd(bytes);
    gaps.push(...spdGap(address, bytes, spd));
    modules.push({
      address,
      temperatureCelsius: await readCelsius(host, `${directory}/temp1_input`),
      manufacturer: spd?.manufacturer ?? null,
      partNumber: spd?.partNumber ?? null,
      profiles: spd?.profiles ?? [],
    });
  }
  return { modules, gaps };
}
