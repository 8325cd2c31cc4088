import { expect, it } from 'vitest';
import { repeatsCrash } from './crash.ts';

const withTests = (tests) => ({
  cores: [1],
  load: { backend: 'y-cruncher', mode: 'SSE', fft: null, pattern: 'steady', threads: 'one', tests },
  offsets: { 1: -20 },
});

it.each([
  [['BKT', 'VT3'], true],
  [['VT3', 'BKT'], true],
  [['VT3'], false],
  [undefined, false],
])('a load with the tests %j repeats a crash under BKT and VT3: %s', (tests, repeats) => {
  expect(repeatsCrash(withTests(tests), withTests(['BKT', 'VT3']))).toBe(repeats);
});
