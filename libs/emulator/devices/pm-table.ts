import { SLOTS_PER_DIE } from '../fleet/cpu-models.ts';
import type { Board } from './device.ts';
import { type PmTableLayout, SMU_GENERATIONS } from './smu-generations.ts';

export function pmTableLayout({ spec: { model } }: Board): PmTableLayout {
  return SMU_GENERATIONS[model.generation].tables[model.dies.length === 1 ? 0 : 1];
}

export function pmTable(board: Board): Uint8Array {
  const { sizeBytes, cores: arrays } = pmTableLayout(board);
  const [watts, volts, celsius, ghz, effectiveGhz, c0] = arrays;
  const table = new Float32Array(sizeBytes / 4);
  // A dead slot reads zero everywhere but here.
  for (const ccd of board.spec.model.dies.keys()) {
    table.fill(board.celsius(ccd), celsius + ccd * SLOTS_PER_DIE, celsius + (ccd + 1) * SLOTS_PER_DIE);
  }
  let coreWatts = 0;
  for (const core of board.cores) {
    const place = core.ccd * SLOTS_PER_DIE + (core.slot ?? 0);
    const draw = board.activity.draw(core.cpus[0] ?? 0);
    table[watts + place] = draw.watts;
    table[volts + place] = draw.volts;
    table[ghz + place] = draw.mhz / 1000;
    table[effectiveGhz + place] = (draw.deliveredMhz / 1000) * draw.awakeShare;
    table[c0 + place] = 100 * draw.awakeShare;
    coreWatts += draw.watts;
  }
  const { limits } = board.smu;
  const { limitIndex } = SMU_GENERATIONS[board.spec.model.generation];
  table.set([limits.pptWatts, board.activity.packageWatts()], limitIndex.pptWatts);
  table.set([limits.tdcAmps, coreWatts / board.activity.railVolts()], limitIndex.tdcAmps);
  table.set([limits.edcAmps, coreWatts / board.activity.railVolts()], limitIndex.edcAmps);
  table.set([limits.temperatureCelsius, board.celsius()], limitIndex.temperatureCelsius);
  return new Uint8Array(table.buffer);
}
