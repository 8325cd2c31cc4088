import { expect, it } from 'vitest';
import { parseOffsetList } from './offset-list.ts';

it.for(['0=-20,1-2=+5', ' 0 = −20, 1–2=5; ', '1=5 2=5 00=-20'])(
  'reads offsets by core as people type them: %s',
  (text) => {
    expect(parseOffsetList(text)).toEqual({ 0: -20, 1: 5, 2: 5 });
  },
);

it.for([
  ['', 'CORES=OFFSET'],
  ['0,1=-5', 'got "0"'],
  ['0=-1.5', 'CORES=OFFSET'],
  ['0-3=-5,2=-9', 'core 2 twice'],
  ['3=-99', 'core 3 must be a whole number from -60 to 60'],
])('refuses "%s"', ([text, words]) => {
  expect(() => parseOffsetList(text)).toThrow(words);
});
