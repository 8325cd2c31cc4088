import { readJson } from './project.js';

/** Understands the two forms that package.json's `engines` uses: `^20.19` and `>=24.11`. */
function satisfies(version, range) {
  const [major, minor] = version.split('.').map(Number);
  const [, operator, leastMajor, leastMinor] = /^(\^|>=)(\d+)\.(\d+)$/.exec(range.trim());
  return major === Number(leastMajor) ? minor >= Number(leastMinor) : operator === '>=' && major > Number(leastMajor);
}

export function checkNodeVersion(version = process.versions.node) {
  const ranges = readJson('package.json').engines.node;
  if (ranges.split('||').some((range) => satisfies(version, range))) return;
  throw new Error(`This is Node ${version}, but corefleet needs ${ranges}. Install one from https://nodejs.org.`);
}
