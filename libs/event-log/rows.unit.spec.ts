import fc from 'fast-check';
import { expect, it } from 'vitest';
import { toJsonb } from './rows.ts';

it('replaces NUL and half a surrogate pair, and no text that only looks like their escapes', () => {
  const piece = fc.constantFrom('\\', '\0', '\ud83d', '\ude00', '\udbff', '\u0001', 'u0000', 'ud800', '"', 'a');
  fc.assert(
    fc.property(fc.string({ unit: piece }), (text) => {
      const mended = text.replace(/[\0\p{Surrogate}]/gu, '\uFFFD');
      expect(JSON.parse(toJsonb({ [text]: [text] }))).toEqual({ [mended]: [mended] });
    }),
    { seed: 8, numRuns: 500 },
  );
});
