import { expect, it } from 'vitest';
import { withCommandFirst } from './arguments.ts';

it.each([
  ['-H a pstates info --turbo', 'pstates info -H a --turbo'],
  ['-d pstates -D dir config --turbo on', 'pstates config -d -D dir --turbo on'],
  ['--host=a hosts --json', 'hosts --host=a --json'],
  ['co set --cores 1 -H a', 'co set --cores 1 -H a'],
  ['--version', '--version'],
  ['pstates -H', 'pstates -H'],
])('%s is read as %s', (given, read) => {
  expect(withCommandFirst(given.split(' ')).join(' ')).toBe(read);
});
