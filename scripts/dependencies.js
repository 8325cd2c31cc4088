import { existsSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readJson, root, run, say } from './project.js';

const INSTALL_RECORD = 'node_modules/.package-lock.json';

function fitsThisMachine({ os, cpu }) {
  return (!os || os.includes(process.platform)) && (!cpu || cpu.includes(process.arch));
}

/** Compares the lock file with npm's record of the install, which npm writes last. */
function isInstalled(locked) {
  const record = readJson(INSTALL_RECORD);
  if (record === null) return false;
  const { '': project, ...wanted } = locked;
  const ownOptional = Object.keys(project.optionalDependencies || {}).map((name) => `node_modules/${name}`);
  return Object.keys({ ...wanted, ...record.packages }).every((path) => {
    const [want, have] = [wanted[path], record.packages[path]];
    if (!want) return false;
    if (!have) return want.optional && !(ownOptional.includes(path) && fitsThisMachine(want));
    return have.version === want.version && have.integrity === want.integrity && existsSync(join(root, path));
  });
}

export async function installIfNeeded() {
  const lock = readJson('package-lock.json');
  if (lock === null) throw new Error('package-lock.json is missing or damaged. Restore it from git.');
  if (isInstalled(lock.packages)) return;
  say('Installing dependencies.');
  // An install that is cut short must not pass for a whole one.
  rmSync(join(root, INSTALL_RECORD), { force: true });
  const args = ['ci', '--include=dev', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund'];
  const failure = '`npm ci` failed. Correct what it reports, then try again.';
  const npm = process.env.npm_execpath || '';
  await (basename(npm) === 'npm-cli.js' ? run(process.execPath, [npm, ...args], failure) : run('npm', args, failure));
}
