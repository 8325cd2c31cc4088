import { describe, expect, it } from 'vitest';
import { tempFile } from '../../tests/support/cli.ts';
import { readStartFrom } from './start-from.ts';

const read = (content) => readStartFrom(tempFile('offsets.yaml', content));
const offsets = { 0: -20, 1: -5 };

describe('a file of offsets to start from', () => {
  it.each([
    ['plain lines', '0: -20\n1: -5\n'],
    ['lines saved on Windows', '\uFEFF# rack 1\r\n0: -20\r\n1: -5\r\n'],
    ['one profile', JSON.stringify({ version: 1, host: 'n1', offsets })],
  ])('holds for every host when it is %s', async (_, content) => {
    expect(await read(content)).toEqual({ all: offsets });
  });

  it('holds by name when it is an export, in which a host may have none', async () => {
    const hosts = [
      { host: 'n1', offsets },
      { host: 'n2', error: { code: 'no_profile' } },
    ];
    expect(await read(JSON.stringify({ hosts }))).toEqual({ byHost: { n1: offsets } });
  });

  it.each([
    ['0: -20\n1: -200\n', /:2: .*-60 to 60/],
    ['first: -20\n', /must be a core id/],
    ['[-20, -5]', /must map core ids to offsets/],
    ['{}', /holds no offsets/],
  ])('is refused with the reason when it reads %j', async (content, reason) => {
    await expect(read(content)).rejects.toThrow(reason);
  });
});
