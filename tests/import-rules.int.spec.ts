import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { tempDirectory } from './support/cli.ts';
import { repoRoot } from './support/requirements.ts';

it.each([
  ['libs/bus/a.ts', '#services/history', false],
  ['libs/bus/a.ts', '../../services/history/index.ts', false],
  ['services/gateway/a.ts', '#services/history', false],
  ['services/gateway/routes/a.ts', '../../history/index.ts', false],
  ['services/node-agent/a.ts', '@nestjs/common', false],
  ['libs/tuning/a.ts', 'node:fs', false],
  ['libs/tuning/a.ts', '#libs/runtime', false],
  ['libs/stress/a.ts', 'node:child_process', false],
  ['libs/power/a.ts', 'node:fs', false],
  ['libs/tuning/a.ts', '#libs/contracts', true],
  ['services/gateway/a.ts', '#libs/bus', true],
])('the linter lets %s import %s: %s', (file, module, isAllowed) => {
  const root = tempDirectory();
  copyFileSync(join(repoRoot, 'biome.json'), join(root, 'biome.json'));
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), `import { a } from '${module}';\n\nexport const b = a;\n`);
  const args = ['lint', '--vcs-enabled=false', file];
  const { status, stderr } = spawnSync(join(repoRoot, 'node_modules/.bin/biome'), args, {
    cwd: root,
    encoding: 'utf8',
  });
  expect({ status, restricted: stderr.includes('noRestrictedImports') }).toEqual({
    status: isAllowed ? 0 : 1,
    restricted: !isAllowed,
  });
});
