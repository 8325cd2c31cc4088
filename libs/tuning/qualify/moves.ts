import type { Core, OffsetRange, Offsets } from '#libs/contracts';

/** About 18 mV: many times the noise of a reading, and far short of where cores fail. */
const STEPS = 5;
const MIN_STEPS = 2;
/** An agent's limits may leave nothing nearer to the baseline than this. */
const MAX_STEPS_DEEPER = 10;
/** Any two cores then differ in two trials at least, with enough trials left to tell the noise. */
const MIN_CODE_LENGTH = 6;

export type Direction = 'any' | 'shallower';
export type Place = Pick<Core, 'core' | 'ccd'>;

/** The core ids of each die. */
export function diesOf(cores: readonly Place[]): number[][] {
  const dies = [...new Set(cores.map(({ ccd }) => ccd))];
  return dies.map((die) => cores.filter(({ ccd }) => ccd === die).map(({ core }) => core));
}

function moveOf(baseline: number, { min, max }: OffsetRange, direction: Direction): number | undefined {
  const towardsStock = Math.min(baseline + STEPS, 0);
  // Safest first. More voltage than stock comes last.
  const wanted = [...(towardsStock - baseline > MIN_STEPS ? [towardsStock] : []), baseline - STEPS, baseline + STEPS];
  const deepest = direction === 'any' ? baseline - MAX_STEPS_DEEPER : baseline;
  return wanted
    .map((offset) => Math.min(Math.max(offset, min), max))
    .find((offset) => Math.abs(offset - baseline) >= MIN_STEPS && offset >= deepest);
}

/** For each core, an offset a few steps from its baseline. Null if the range leaves some core none. */
export function movesFrom(baseline: Offsets, range: OffsetRange, direction: Direction): Offsets | null {
  const moves: Offsets = {};
  for (const [core, offset] of Object.entries(baseline)) {
    const moved = moveOf(offset, range, direction);
    if (moved === undefined || range.min > range.max) return null;
    moves[core] = moved;
  }
  return moves;
}

const bitsOf = (word: number, length: number): boolean[] => Array.from({ length }, (_, bit) => (word >> bit) % 2 === 1);

/** Words with half their bits set, each followed by its opposite. */
function balancedWords(count: number, length = MIN_CODE_LENGTH): boolean[][] {
  const words = Array.from({ length: 2 ** (length - 1) }, (_, word) => bitsOf(word, length))
    .filter((bits) => bits.filter(Boolean).length === length / 2)
    .flatMap((bits) => [bits, bits.map((bit) => !bit)]);
  return words.length >= count ? words.slice(0, count) : balancedWords(count, length + 2);
}

/**
 * The offsets of a few trials in which each core is at its deeper value in a pattern of its own. Half of each die is
 * always at the shallower one, which holds the shared rail up.
 */
export function codedOffsets(cores: readonly Place[], baseline: Offsets, moves: Offsets): Offsets[] {
  const byDie = cores.toSorted((a, b) => a.ccd - b.ccd || a.core - b.core);
  const words = balancedWords(byDie.length);
  return (words[0] ?? []).map((_, trial) =>
    Object.fromEntries(
      byDie.map(({ core }, index) => {
        const pick = words[index]?.[trial] ? Math.min : Math.max;
        return [core, pick(baseline[core] ?? 0, moves[core] ?? 0)];
      }),
    ),
  );
}

/** Sets of cores such that, however the cores are mixed up, one set has a core that is taken for one outside it. */
export function separatingSets(cores: readonly number[]): number[][] {
  return Array.from({ length: Math.ceil(Math.log2(cores.length)) }, (_, bit) =>
    cores.filter((_core, index) => (index >> bit) % 2 === 1),
  );
}
