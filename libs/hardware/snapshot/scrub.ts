import { posix } from 'node:path';
import { formatDmiRecords, parseDmiRecords } from '../memory/dmi-records.ts';
import { anonymousSpd } from '../memory/spd.ts';

const IDENTIFYING_PATH = /serial|ppin|uuid|guid|asset_tag|boot_id|\/firmware\/(dmi|efi)\/|\/(address|wwid|vpd)$/i;
const UUID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/gi;
const NO_UUID = '00000000-0000-0000-0000-000000000000';
/** Batteries of wireless devices register under their own address. */
const DRIVER_NAME = /^[a-z][a-z0-9_]{0,11}$/;

const asItIs = (text: string): string => text;
const keepingLines =
  (isKept: (line: string) => boolean) =>
  (text: string): string =>
    text.replace(/^.*\n?/gm, (line) => (isKept(line) ? line : ''));

/** Nothing else outside /sys is recorded. */
const OTHER_FILES = new Map<string, (text: string) => string>([
  ['/proc/cpuinfo', keepingLines((line) => !/^serial\s*:/i.test(line))],
  ['/proc/stat', keepingLines((line) => line.startsWith('cpu'))],
  ['/proc/meminfo', asItIs],
  ['/dev/cpu_dma_latency', asItIs],
  ['/proc/sys/kernel/hostname', asItIs],
  ['/proc/sys/kernel/osrelease', asItIs],
]);

/** What of a file may leave the host. Null for none of it. */
export function scrubFile(path: string, bytes: Buffer): Buffer | null {
  if (posix.basename(path) === 'eeprom') {
    const image = anonymousSpd(bytes);
    // An empty one still reads as an image that is not whole.
    return Buffer.from(image ?? []);
  }
  const scrub = path.startsWith('/sys/') && !IDENTIFYING_PATH.test(path) ? asItIs : OTHER_FILES.get(path);
  if (scrub === undefined) return null;
  // Latin-1 takes any bytes there and back.
  const text = scrub(bytes.toString('latin1')).replace(UUID, NO_UUID);
  const isOddChip = /\/hwmon\d+\/name$/.test(path) && !DRIVER_NAME.test(text.trim());
  return Buffer.from(isOddChip ? 'other\n' : text, 'latin1');
}

export function scrubOutput(program: string, lines: readonly string[]): string[] {
  if (posix.basename(program) !== 'dmidecode') return lines.map((line) => line.replace(UUID, NO_UUID));
  const refusals = lines.flatMap((line) => /Permission denied|Operation not permitted/.exec(line)?.[0] ?? []);
  return [...refusals, ...formatDmiRecords(parseDmiRecords(lines))];
}
