import { expect, it } from 'vitest';
import { outcomeOf } from '#libs/contracts';
import { searchPoints } from './search-points.ts';

const trial = (core: number, offset: number, outcome = outcomeOf('pass'), purpose = 'fine_search') => ({
  purpose,
  trial: { cores: [core] },
  offsets: { 0: offset, 1: -2 },
  outcome,
  hostSeconds: 60,
});
const late = (loadSeconds = 3) => outcomeOf('mce', { blamedCore: 0, blamedOffset: -15, loadSeconds });

it.each([
  ['classic', 'the shallower offset under test', [trial(0, -11, late())], -11],
  ['classic', 'the traced offset, if the core has gone deeper since', [trial(0, -20, late(0))], -15],
  ['classic', 'the last offset of a core that now idles', [trial(0, -10), trial(1, -2, late())], -10],
  ['classic', 'the traced offset, if the core has nothing left to back off', [trial(0, 0, late())], -15],
  ['classic', 'the offset in the profile that is being validated', [trial(1, -6, late(), 'validation_s1')], -6],
  ['adaptive', 'the shallower offset under test', [trial(0, -11, late())], -11],
  ['adaptive', 'the traced offset, if the load had not begun', [trial(0, -11, late(0))], -15],
  ['adaptive', 'the traced offset, if the core is at its BIOS offset', [trial(0, -2, late())], -15],
  ['adaptive', 'the offset of a core that idles below its BIOS offset', [trial(1, -6, late())], -6],
  ['adaptive', 'the traced offset, if the core idles', [trial(0, -10), trial(1, -2, late())], -15],
])('a %s chart puts a late machine check where the tuner does: at %s', (strategy, _, trials, offset) => {
  const session = { options: { strategy, startOffset: 0 }, context: { baseline: { 0: -2, 1: -2 } } };
  expect(searchPoints([trial(0, -15), ...trials], 0, 'own', session).at(-1)).toMatchObject({ kind: 'failure', offset });
});
