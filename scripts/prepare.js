// Readies a fresh clone for `npm start` and `npm test`. It runs before anything is installed, and its syntax is
// plain enough for a Node that is too old to reach the message saying so.
import { build, isFresh } from './build.js';
import { installIfNeeded } from './dependencies.js';
import { checkNodeVersion } from './node-version.js';
import { fail } from './project.js';

async function prepare() {
  checkNodeVersion();
  await installIfNeeded();
  if (!isFresh()) await build();
}

prepare().catch(fail);
