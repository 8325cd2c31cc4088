import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildOnce, openCache, userCaches } from '../../libs/embedded/cache.ts';
import { repoRoot } from '../support/requirements.ts';

const RELEASE_COMMIT = 'cd8e492';

/** A tar of what a user copies to a host from a compiled checkout. */
export function agentFiles(checkout = repoRoot) {
  const members = ['-C', join(checkout, 'deploy/agent'), '.', '-C', join(checkout, 'dist'), 'corefleet-agent.mjs'];
  return execFileSync('tar', ['--create', '--gzip', ...members], { maxBuffer: 2 ** 26 });
}

/** The same of the release, which is compiled once with this checkout's packages. */
export async function releasedAgentFiles() {
  const cache = await openCache(userCaches(process.env), 'owner');
  const checkout = await buildOnce(join(cache, `vm-release-${RELEASE_COMMIT}`), async (folder) => {
    const sources = execFileSync('git', ['archive', RELEASE_COMMIT], { cwd: repoRoot, maxBuffer: 2 ** 28 });
    execFileSync('tar', ['--extract'], { cwd: folder, input: sources });
    symlinkSync(join(repoRoot, 'node_modules'), join(folder, 'node_modules'));
    execFileSync(process.execPath, ['scripts/compile.js'], { cwd: folder, stdio: 'pipe' });
    return folder;
  });
  return agentFiles(checkout);
}
