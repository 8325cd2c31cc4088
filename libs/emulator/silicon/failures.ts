import assert from 'node:assert/strict';
import type { Offsets } from '#libs/contracts';
import type { Random } from '../random.ts';
import { type Chip, diesOf, type LoadKind } from './chip.ts';

export const REBOOT_SECONDS = 180;
export const TRIAL_START_SECONDS = 2;

const IDLE_RATE_SHARE = 0.01;
const DIE_CRASH_CHANCE = 0.7;
const MACHINE_CHECK_SHARE = 0.3;

export interface Situation {
  /** A core that is left out is at its BIOS value. */
  readonly offsets: Offsets;
  /** By core id. Every other core idles. */
  readonly loaded: ReadonlyMap<number, LoadKind>;
}

export interface Failure {
  readonly afterSeconds: number;
  readonly core: number;
  readonly kind: 'crash' | 'wrong-result' | 'dead-process' | 'machine-check';
  /** The next boot's log names the core. Only a crash does this. */
  readonly leavesMachineCheck: boolean;
  /** The host hangs until someone resets it. Only a crash does this. */
  readonly freezes: boolean;
}

interface Hazard {
  readonly perSecond: number;
  readonly crashChance: number;
  /** Where the failure can show. */
  readonly cores: readonly number[];
}

function hazardsOf(chip: Chip, { offsets, loaded }: Situation): Hazard[] {
  const { growth, firstFailureSeconds } = chip.silicon;
  const hazards: Hazard[] = [];
  const add = (cores: number[], past: number, crashChance: number, share = 1): void => {
    if (past >= 1)
      hazards.push({ cores, crashChance, perSecond: (share * growth ** (past - 1)) / firstFailureSeconds });
  };
  for (const die of diesOf(chip, offsets)) {
    for (const { core, offset, limits } of die.cores) {
      const load = loaded.get(core);
      const past = limits[load ?? 'transient'] - offset;
      if (load === undefined) add([core], past, 1, IDLE_RATE_SHARE);
      // Only a core that is loaded alone boosts high enough to meet its own limits.
      else if (loaded.size === 1) add([core], past, (load === 'transient' ? 0.3 : 0.02) + 0.04 * (past - 1));
    }
    const busy = die.cores.filter(({ core }) => loaded.has(core));
    if (busy.length < 2) continue;
    // The cores share one voltage, and the shallowest offset sets it.
    const past = die.limitWith(busy.length) - Math.max(...busy.map(({ offset }) => offset));
    const busyIds = busy.map(({ core }) => core);
    add(busyIds, past, DIE_CRASH_CHANCE);
  }
  return hazards;
}

/**
 * The first failure if the situation were to last, or null if it is stable.
 * Rates are constant, so a caller may drop the result and draw again whenever the situation changes.
 */
export function drawFailure(chip: Chip, situation: Situation, random: Random): Failure | null {
  const hazards = hazardsOf(chip, situation);
  if (hazards.length === 0) return null;
  const perSecond = hazards.reduce((sum, hazard) => sum + hazard.perSecond, 0);
  const afterSeconds = -Math.log(1 - random.next()) / perSecond;
  const hazard = pickByRate(hazards, random.next() * perSecond);
  const core = random.pick(hazard.cores);
  if (random.next() < hazard.crashChance) {
    const leavesMachineCheck = random.next() < MACHINE_CHECK_SHARE;
    return { afterSeconds, core, kind: 'crash', leavesMachineCheck, freezes: random.next() < chip.silicon.freezeShare };
  }
  const roll = random.next();
  const kind = roll < 0.85 ? 'wrong-result' : roll < 0.95 ? 'dead-process' : 'machine-check';
  return { afterSeconds, core, kind, leavesMachineCheck: false, freezes: false };
}

function pickByRate(hazards: readonly Hazard[], point: number): Hazard {
  let reached = 0;
  for (const hazard of hazards) {
    reached += hazard.perSecond;
    if (point <= reached) return hazard;
  }
  assert.fail('the point lies beyond the sum of the rates');
}
