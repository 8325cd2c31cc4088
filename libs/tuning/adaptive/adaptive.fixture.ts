import { outcomeOf } from '#libs/contracts';
import { inventoryOf, PASS, started } from '../session/session.fixture.ts';

export const TWO_DIES = {
  ...inventoryOf([0, 0, 0, 0, 1, 1, 1, 1]),
  offsetRange: { min: -50, max: 30 },
  agentFeatures: ['varied-loads'],
};
export const VOLTS_PER_STEP = 0.004;
/** In steps, at offset 0. */
export const REQUESTS = [0, 4, -3, 1, 6, 9, 5, 2];

export const session = (scene = {}) =>
  started({ inventory: TWO_DIES, ...scene, options: { strategy: 'adaptive', ...scene.options } });

export const asks = (offsets, core) => REQUESTS[core] + offsets[core];

/** Cores on one rail, which fail at once when it is below what `need(trial, core)` gives, and never otherwise. */
export const chip =
  (need = (_trial, _core) => -30, { readable = true, crashes = false } = {}) =>
  (trial) => {
    const { cores, offsets } = trial;
    const rail = Math.max(...cores.map((core) => asks(offsets, core)));
    const failing = cores.find((core) => rail < need(trial, core));
    if (failing !== undefined) {
      return crashes
        ? outcomeOf('crash', { cause: 'host-crash' })
        : outcomeOf('computation', { blamedCore: failing, loadSeconds: 3 });
    }
    const readings = cores.map((core) => ({
      core,
      peakMhz: null,
      minVolts: null,
      maxVolts: null,
      requestVolts: 1.2 + VOLTS_PER_STEP * asks(offsets, core),
    }));
    return readable ? { ...PASS, readings } : PASS;
  };

export function until(played, isWanted, silicon = chip()) {
  while (!isWanted(played.ordered.at(-1))) played.finish(silicon(played.trial));
  return played;
}

export const conclusionOf = ({ events }) =>
  events.findLast(({ type }) => type === 'SearchAssessed').assessment.conclusion;
export const marginOf = (played) => Object.values(conclusionOf(played).margin).reduce((sum, steps) => sum + steps);
/** What each core asks for under the profile, in steps. */
export const asksOf = ({ view }) => REQUESTS.map((_, core) => asks(view.offsets, core));
