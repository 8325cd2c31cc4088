import assert from 'node:assert/strict';
import type { Random } from '../random.ts';
import type { Chip, Hazard } from './chip.ts';
import { hazardsOf, type Silicon } from './models.ts';
import type { Situation } from './situation.ts';

export const REBOOT_SECONDS = 180;
export const TRIAL_START_SECONDS = 2;

const MACHINE_CHECK_SHARE = { limits: 0.3, rail: 0.1 };
/** A rail chip always has a next failure, and a host's clock would leap to it if nothing else were due. */
const HORIZON_SECONDS = 1e9;

export interface Failure {
  readonly afterSeconds: number;
  readonly core: number;
  readonly kind: 'crash' | 'wrong-result' | 'dead-process' | 'machine-check';
  /** The next boot's log names the core. Only a crash does this. */
  readonly leavesMachineCheck: boolean;
  /** The host hangs until someone resets it. Only a crash does this. */
  readonly freezes: boolean;
}

/**
 * The first failure if the situation were to last, or null if it is stable.
 * Rates are constant, so a caller may drop the result and draw again whenever the situation changes.
 */
export function drawFailure(chip: Chip<Silicon>, situation: Situation, random: Random): Failure | null {
  const hazards = hazardsOf(chip, situation);
  if (hazards.length === 0) return null;
  const perSecond = hazards.reduce((sum, hazard) => sum + hazard.perSecond, 0);
  const afterSeconds = -Math.log(1 - random.next()) / perSecond;
  if (chip.silicon.kind === 'rail' && afterSeconds > HORIZON_SECONDS) return null;
  const hazard = pickByRate(hazards, random.next() * perSecond);
  const core = random.pick(hazard.cores);
  if (random.next() < hazard.crashChance) {
    const leavesMachineCheck = random.next() < MACHINE_CHECK_SHARE[chip.silicon.kind];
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
