import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { identityOf, parseCpuinfo } from './cpuinfo.ts';

const entry = (cpu) =>
  `processor\t: ${cpu}\nvendor_id\t: AuthenticAMD\ncpu family\t: 25\nmodel\t\t: 97\nmodel name\t: AMD Ryzen 7 7700X\nflags\t\t: sse avx2\n\n`;
const TEXT = entry(0) + entry(1);
const position = fc.nat(TEXT.length);
const identities = (text) => [...parseCpuinfo(text).values()].map((processor) => identityOf(processor));

describe('a damaged /proc/cpuinfo', () => {
  it('gives whole numbers or nothing, and never throws', () => {
    const damage = fc.property(position, position, fc.string({ unit: 'binary' }), (from, to, noise) => {
      for (const { family, model } of identities(TEXT.slice(0, from) + noise + TEXT.slice(to))) {
        expect([family, model].every((value) => value === null || Number.isInteger(value))).toBe(true);
      }
    });
    fc.assert(damage, { seed: 1, numRuns: 500 });
  });

  it('keeps every processor before the cut as it was', () => {
    const [whole] = identities(TEXT);
    for (let cut = entry(0).length; cut <= TEXT.length; cut++) expect(identities(TEXT.slice(0, cut))[0]).toEqual(whole);
  });
});
