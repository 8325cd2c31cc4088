import { generationOf, SLOTS_PER_DIE } from '../fleet/cpu-models.ts';
import { kitOf } from '../fleet/memory-kits.ts';
import type { Board } from './device.ts';
import { type Limit, type PmTableLayout, SMU_GENERATIONS } from './smu-generations.ts';

const DDR5_FCLK_MHZ = 2000;

/** Null where the driver offers none. */
export function pmTableLayout({ spec: { model } }: Board): PmTableLayout | null {
  return SMU_GENERATIONS[generationOf(model)].tables[model.dies.length - 1] ?? null;
}

function fillCores(table: Float32Array, board: Board, arrays: NonNullable<PmTableLayout['cores']>): void {
  const [watts, volts, celsius, ghz, effectiveGhz, c0, cc6] = arrays;
  // A dead slot reads zero everywhere but here.
  for (const ccd of board.spec.model.dies.keys()) {
    table.fill(board.celsius(ccd), celsius + ccd * SLOTS_PER_DIE, celsius + (ccd + 1) * SLOTS_PER_DIE);
  }
  for (const core of board.cores) {
    const place = core.ccd * SLOTS_PER_DIE + (core.slot ?? 0);
    const draw = board.activity.draw(core.cpus[0] ?? 0);
    table[watts + place] = draw.watts;
    table[volts + place] = board.readRequestVolts(core);
    table[ghz + place] = draw.mhz / 1000;
    table[effectiveGhz + place] = (draw.deliveredMhz / 1000) * draw.awakeShare;
    table[c0 + place] = 100 * draw.awakeShare;
    table[cc6 + place] = 100 * (1 - draw.awakeShare);
  }
}

function valueUnder(limit: Limit, board: Board): number {
  const { activity, cores } = board;
  if (limit === 'temperatureCelsius') return board.celsius();
  if (limit.endsWith('Watts')) return activity.packageWatts();
  return cores.reduce((watts, { cpus }) => watts + activity.draw(cpus[0] ?? 0).watts, 0) / activity.railVolts();
}

export function pmTable(board: Board, layout: PmTableLayout): Uint8Array {
  // From Node's pool, since an array of its own costs more than filling it in.
  const bytes = Buffer.allocUnsafe(layout.sizeBytes).fill(0);
  const table = new Float32Array(bytes.buffer, bytes.byteOffset, layout.sizeBytes / 4);
  if (layout.cores) fillCores(table, board, layout.cores);
  for (const [limit, index] of Object.entries(layout.limits) as [Limit, number][]) {
    table.set([board.smu.limits[limit] ?? 0, valueUnder(limit, board)], index);
  }
  const kit = kitOf(board.spec.model);
  const mclk = kit.runningMts / 2;
  const values: Record<keyof PmTableLayout['values'], number> = {
    fclk: kit.type === 'DDR4' ? mclk : DDR5_FCLK_MHZ,
    uclk: mclk,
    mclk,
    core: board.activity.railVolts(),
    soc: board.smu.socVolts,
    vddp: 0.9,
    vddgIod: 1.05,
    vddgCcd: 0.95,
    misc: 1.1,
  };
  for (const [name, index] of Object.entries(layout.values) as [keyof typeof values, number][])
    table[index] = values[name];
  return bytes;
}
