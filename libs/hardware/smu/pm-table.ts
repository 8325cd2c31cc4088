import { orAbsent } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import { type Place, SLOTS_PER_CCD } from './curve-encoding.ts';
import { DRIVER_DIRECTORY } from './mailbox.ts';
import type { ArrayName, LimitName, TableLayout, ValueName } from './table-layouts.ts';

/** The driver copies the whole table into one page with no check, so a larger one overruns kernel memory. */
const PAGE_BYTES = 4096;
const READ_ATTEMPTS = 3;
const ACTIVITY: readonly ArrayName[] = ['powerWatts', 'volts', 'frequencyMhz'];

/** Without the noise of a float. */
export function rounded(value: number, decimals: number): number {
  return Math.round(value * 10 ** decimals) / 10 ** decimals;
}

/** One refresh of the table. It gives disputed positions too: whether they are shown is the caller's affair. */
export class PmTable {
  constructor(
    readonly layout: TableLayout,
    private readonly bytes: Buffer,
  ) {}

  /** No clock or rail of a running host is at zero, so zero is a place that the firmware left empty. */
  value(name: ValueName): number | null {
    return this.#at(this.layout.values[name], name.endsWith('Mhz') ? 0 : 4) || null;
  }

  /** Limits are part of a context, which the noise in a float must not change. */
  limit(name: LimitName): number | null {
    return this.#at(this.layout.limits[name]?.[0], 1) || null;
  }

  valueUnderLimit(name: LimitName): number | null {
    return this.limit(name) === null ? null : this.#at(this.layout.limits[name]?.[1], 2);
  }

  ofSlot(name: ArrayName, { ccd, slot }: Place): number | null {
    const first = this.layout.arrays[name];
    const place = ccd * SLOTS_PER_CCD + slot;
    const value = first === undefined || place >= this.layout.slots ? null : this.#at(first + place, 4);
    // A sleeping core has no clock or power, but it is never at 0 °C.
    if (name === 'temperatureCelsius') return value || null;
    // The table counts clocks in GHz.
    return value !== null && name.endsWith('Mhz') ? Math.round(value * 1000) : value;
  }

  /** A dead slot reads exactly 0 for power, voltage and clock. Null where the table does not tell. */
  liveSlots({ trustDisputed = false } = {}): Place[] | null {
    const { arrays, disputed, slots } = this.layout;
    const starts = ACTIVITY.filter((name) => trustDisputed || !disputed.includes(name)).flatMap(
      (name) => arrays[name] ?? [],
    );
    const live = Array.from({ length: slots }, (_, index) => index)
      .filter((index) => starts.some((first) => this.bytes.readFloatLE(4 * (first + index)) !== 0))
      .map((index) => ({ ccd: Math.floor(index / SLOTS_PER_CCD), slot: index % SLOTS_PER_CCD }));
    return live.length === 0 ? null : live;
  }

  #at(index: number | undefined, decimals: number): number | null {
    const value = index === undefined ? Number.NaN : this.bytes.readFloatLE(4 * index);
    return Number.isFinite(value) && value >= 0 ? rounded(Math.abs(value), decimals) : null;
  }
}

/** The table that the driver offers. Its layout is null when we do not know it. */
export interface OfferedTable {
  readonly version: number;
  readonly sizeBytes: number;
  readonly layout: TableLayout | null;
}

async function readDriverFile(host: Host, file: string, sizeBytes: number): Promise<Buffer | null> {
  const bytes = await orAbsent(host.files.readBytes(`${DRIVER_DIRECTORY}/${file}`));
  return bytes?.length === sizeBytes ? Buffer.from(bytes) : null;
}

/** Version and size must both match, because a wrong layout still gives plausible numbers. */
export async function findTable(host: Host, layouts: readonly TableLayout[]): Promise<OfferedTable | null> {
  const version = (await readDriverFile(host, 'pm_table_version', 4))?.readUInt32LE();
  const size = (await readDriverFile(host, 'pm_table_size', 8))?.readBigUInt64LE();
  if (version === undefined || size === undefined) return null;
  const sizeBytes = Number(size);
  const layout = layouts.find((known) => known.version === version && known.sizeBytes === sizeBytes);
  return { version, sizeBytes, layout: (sizeBytes < PAGE_BYTES && layout) || null };
}

export async function refreshTable(host: Host, layout: TableLayout): Promise<PmTable | null> {
  // The file is empty when the SMU was too busy to refresh the table.
  for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
    const bytes = await readDriverFile(host, 'pm_table', layout.sizeBytes);
    if (bytes !== null) return new PmTable(layout, bytes);
  }
  return null;
}
