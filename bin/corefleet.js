#!/usr/bin/env node
import { build, isBuilt } from '../scripts/build.js';
import { checkNodeVersion } from '../scripts/node-version.js';
import { fail } from '../scripts/project.js';

try {
  checkNodeVersion();
  // An install from git arrives without dist/.
  if (!isBuilt()) await build();
} catch (error) {
  fail(error);
}

await import('../dist/cli/main.js');
