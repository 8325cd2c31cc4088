import type { Random } from '../random.ts';
import type { Chip } from '../silicon/chip.ts';
import { drawFailure, type Failure } from '../silicon/failures.ts';
import { type Silicon, situationKey } from '../silicon/models.ts';
import type { Situation } from '../silicon/situation.ts';
import type { Cancel, Timeline } from './timeline.ts';

/** Keeps the chip's next failure on the timeline. */
export class HazardWatch {
  private drawnFor: string | null = null;
  private cancel: Cancel | undefined;

  constructor(
    private chip: Chip<Silicon>,
    private readonly random: Random,
    private readonly timeline: Timeline,
    private readonly onFailure: (failure: Failure) => void,
  ) {}

  changeChip(chip: Chip<Silicon>): void {
    this.chip = chip;
    this.drawnFor = null;
  }

  /** Draws only for a new situation, so that how often the guest writes the same thing changes no failure. */
  follow(situation: Situation): void {
    const key = situationKey(this.chip.silicon, situation);
    if (key === this.drawnFor) return;
    this.drawnFor = key;
    this.cancel?.();
    const failure = drawFailure(this.chip, situation, this.random);
    if (!failure) return;
    this.cancel = this.timeline.after(Math.max(1, failure.afterSeconds * 1000), () => {
      this.drawnFor = null;
      this.onFailure(failure);
    });
  }
}
