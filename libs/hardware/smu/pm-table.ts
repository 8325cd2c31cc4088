import type { PboLimits } from '#libs/contracts';
import { orAbsent } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import { type Place, SLOTS_PER_CCD } from './curve-encoding.ts';
import { DRIVER_DIRECTORY } from './mailbox.ts';

/** Positions are indices of floats. */
export interface TableLayout {
  readonly version: number;
  readonly sizeBytes: number;
  readonly limits: Readonly<Record<keyof PboLimits, number | null>>;
  readonly slots: number;
  /** Where the per-slot arrays of power, voltage and clock start. Those in doubt are left out. */
  readonly activity: readonly number[];
}

/** The driver copies the whole table into one page with no check, so a larger one overruns kernel memory. */
const PAGE_BYTES = 4096;
const READ_ATTEMPTS = 3;

const ZEN_2_AND_3 = { pptWatts: 0, tdcAmps: 2, edcAmps: 8, temperatureCelsius: 4 };
const CEZANNE = { pptWatts: null, tdcAmps: 8, edcAmps: 12, temperatureCelsius: 16 };
const ZEN_4 = { pptWatts: 2, tdcAmps: 8, edcAmps: 61, temperatureCelsius: 10 };
const ZEN_5 = { pptWatts: 2, tdcAmps: 8, edcAmps: 63, temperatureCelsius: 10 };

const LAYOUTS: readonly TableLayout[] = [
  { version: 0x240903, sizeBytes: 0x518, limits: ZEN_2_AND_3, slots: 8, activity: [147, 155, 187] },
  { version: 0x240803, sizeBytes: 0x7e4, limits: ZEN_2_AND_3, slots: 16, activity: [147, 163, 227] },
  { version: 0x380904, sizeBytes: 0x5a4, limits: ZEN_2_AND_3, slots: 8, activity: [169, 177, 209] },
  { version: 0x380804, sizeBytes: 0x8a4, limits: ZEN_2_AND_3, slots: 16, activity: [185, 249] },
  { version: 0x380905, sizeBytes: 0x5d0, limits: ZEN_2_AND_3, slots: 8, activity: [172, 180, 212] },
  { version: 0x380805, sizeBytes: 0x8f0, limits: ZEN_2_AND_3, slots: 16, activity: [172, 188, 252] },
  { version: 0x400005, sizeBytes: 0x944, limits: CEZANNE, slots: 8, activity: [200, 208, 240] },
  { version: 0x540104, sizeBytes: 0x6a8, limits: ZEN_4, slots: 8, activity: [293, 301, 317] },
  { version: 0x540004, sizeBytes: 0x8bc, limits: ZEN_4, slots: 16, activity: [] },
  { version: 0x620105, sizeBytes: 0x724, limits: ZEN_5, slots: 8, activity: [309, 325] },
  { version: 0x620205, sizeBytes: 0x994, limits: ZEN_5, slots: 16, activity: [301, 317] },
];

export class PmTable {
  constructor(
    readonly layout: TableLayout,
    private readonly bytes: Buffer,
  ) {}

  limits(): PboLimits {
    const limit = (name: keyof PboLimits): number | null => {
      const index = this.layout.limits[name];
      // Limits are part of a context, which the noise in a float must not change.
      const value = index === null ? 0 : Math.round(this.#float(index) * 10) / 10;
      return Number.isFinite(value) && value > 0 ? value : null;
    };
    return {
      pptWatts: limit('pptWatts'),
      tdcAmps: limit('tdcAmps'),
      edcAmps: limit('edcAmps'),
      temperatureCelsius: limit('temperatureCelsius'),
    };
  }

  /** A dead slot reads exactly 0 in every array. Null where the table does not tell. */
  liveSlots(): Place[] | null {
    const live = Array.from({ length: this.layout.slots }, (_, index) => index)
      .filter((index) => this.layout.activity.some((first) => this.#float(first + index) !== 0))
      .map((index) => ({ ccd: Math.floor(index / SLOTS_PER_CCD), slot: index % SLOTS_PER_CCD }));
    return live.length === 0 ? null : live;
  }

  #float(index: number): number {
    return this.bytes.readFloatLE(4 * index);
  }
}

async function readDriverFile(host: Host, file: string, sizeBytes: number): Promise<Buffer | null> {
  const bytes = await orAbsent(host.files.readBytes(`${DRIVER_DIRECTORY}/${file}`));
  return bytes?.length === sizeBytes ? Buffer.from(bytes) : null;
}

/** Version and size must both match, because a wrong layout still gives plausible numbers. */
export async function findTableLayout(host: Host): Promise<TableLayout | null> {
  const version = (await readDriverFile(host, 'pm_table_version', 4))?.readUInt32LE();
  const sizeBytes = Number((await readDriverFile(host, 'pm_table_size', 8))?.readBigUInt64LE());
  if (sizeBytes >= PAGE_BYTES) return null;
  return LAYOUTS.find((layout) => layout.version === version && layout.sizeBytes === sizeBytes) ?? null;
}

export async function readPmTable(host: Host, layout: TableLayout): Promise<PmTable | null> {
  // The file is empty when the SMU was too busy to refresh the table.
  for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
    const bytes = await readDriverFile(host, 'pm_table', layout.sizeBytes);
    if (bytes !== null) return new PmTable(layout, bytes);
  }
  return null;
}
