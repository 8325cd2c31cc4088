import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { supportTable } from './support-table.fixture.ts';

const PAGE = fileURLToPath(new URL('../../../docs/hardware.md', import.meta.url));

it("the docs' table of generation against feature is the code's own (vitest run -u rewrites it)", async () => {
  const parts = readFileSync(PAGE, 'utf8').split(/(?<=<!-- generated:.*-->\n)|(?=<!-- end of generated -->)/);
  expect(parts).toHaveLength(3);
  await expect(parts.with(1, `\n${supportTable()}\n\n`).join('')).toMatchFileSnapshot(PAGE);
});
