import { describe, expect, it } from 'vitest';
import { renderAbort } from './render.ts';

const hosts = Object.entries({ a: 'applied', b: 'skipped', c: 'soaking', d: 'waiting' });
const waves = hosts.map(([host, status]) => ({ hosts: [{ host, status }] }));

describe('the preview of an abort', () => {
  it.each([
    ['running', 'rolls back a, c.'],
    ['completed', 'is refused'],
    ['halted', 'changes nothing'],
  ])('says what becomes of a rollout that is %s', (status, words) => {
    expect(renderAbort({ status, waves })).toContain(words);
  });
});
