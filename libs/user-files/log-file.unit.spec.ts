import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, it } from 'vitest';
import { readLogFile } from './index.ts';

const directory = mkdtempSync(join(tmpdir(), 'corefleet-test-'));
afterAll(() => rmSync(directory, { recursive: true }));

async function linesOf(bytes) {
  const path = join(directory, 'log');
  writeFileSync(path, bytes);
  const lines = [];
  await readLogFile(path, (line) => lines.push(line));
  return lines;
}

const TEXT = 'first line\r\nsecond line\r\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('a saved log', () => {
  it.each([
    ['UTF-8 with a mark', `\ufeff${TEXT}`],
    ['UTF-16', utf16(`\ufeff${TEXT}`)],
    ['big-endian UTF-16 without a mark', utf16(TEXT).swap16()],
    ['UTF-16 that was appended to UTF-8', Buffer.concat([Buffer.from('first line\n'), utf16('\ufeffsecond line')])],
    ['a file with the hole of a crash', `first line\n${'\0'.repeat(200_000)}second line`],
    ['gzip', gzipSync(TEXT)],
    ['gzip that lost its end', gzipSync(TEXT).subarray(0, -8)],
  ])('reads the same as %s', async (_, bytes) => {
    expect(await linesOf(bytes)).toEqual(['first line', 'second line']);
  });

  it('keeps the lines around stray bytes, and may be empty', async () => {
    expect(await linesOf(Buffer.from('90 \xb0C\nFATAL ERROR', 'latin1'))).toEqual(['90 \ufffdC', 'FATAL ERROR']);
    expect(await linesOf('')).toEqual([]);
  });

  it.each([8185, 65_530, 200_000])('keeps a message whole after %i characters with no line end', async (count) => {
    const lines = await linesOf(`${'x'.repeat(count)}FATAL ERROR${'x'.repeat(20_000)}`);
    expect(lines.some((line) => line.includes('FATAL ERROR'))).toBe(true);
    expect(Math.max(...lines.map(({ length }) => length))).toBeLessThanOrEqual(8192);
  });

  it('is an input error when it is missing, a directory, or packed in another way', async () => {
    await expect(readLogFile(join(directory, 'none'), () => {})).rejects.toThrow('does not exist');
    await expect(readLogFile(directory, () => {})).rejects.toThrow('is a directory');
    await expect(linesOf(Buffer.from('fd377a585a000004', 'hex'))).rejects.toThrow('packed with xz');
    await expect(linesOf(Buffer.from('1f8b0800ffffffffffffffffffff', 'hex'))).rejects.toMatchObject({ kind: 'input' });
  });
});
