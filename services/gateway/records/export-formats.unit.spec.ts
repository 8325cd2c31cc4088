import { describe, expect, it } from 'vitest';
import { EXPORT_FORMATS } from './export-formats.ts';

async function written(format: string, ...pages: object[][]) {
  let text = '';
  for await (const chunk of EXPORT_FORMATS[format].write('cores', pages)) text += chunk;
  return text;
}

describe('a CSV cell', () => {
  it.each([
    [`=1+1 <b>'"`, `"'=1+1 <b>'"""`],
    ['+1', "'+1"],
    ['-2+3', "'-2+3"],
    ['@SUM(A1)', "'@SUM(A1)"],
    [' =1', "' =1"],
    ['\t=1', `"'\t=1"`],
    ['a;=1', '"a;=1"'],
    ['a\n=1', '"a\n=1"'],
    ['3.10', '3.10'],
  ])('keeps the text %j as %j, while a negative offset stays a number', async (bios, cell) => {
    const text = await written('csv', [{ bios, core: 0, offset: -12, limit: null, atFloor: false }]);
    expect(text.split('\r\n')[1]).toBe(`,,,,${cell},,,0,-12,,false,,,`);
  });
});

it('JSON is one versioned document, however its pages fall', async () => {
  expect(JSON.parse(await written('json', []))).toEqual({ version: 1, cores: [] });
  expect(JSON.parse(await written('json', [], [{ core: 0 }], [], [{ core: 1 }, { core: 2 }])).cores).toHaveLength(3);
});
