import { existsSync } from 'node:fs';
import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { CorefleetError, InputError, messageOf } from '#libs/contracts';
import { buildOnce, openCache, userCaches } from '../cache.ts';
import { directoriesOnPath, findProgram } from '../files.ts';
import { unpackDebianPackage } from './debian.ts';
import { OFFICIAL_RELEASES_URL, unpackRelease } from './release.ts';
import { runTool } from './tool.ts';

export interface NatsSearch {
  /** Where PATH, the cache's place and the COREFLEET_NATS_ settings are read. */
  env?: NodeJS.ProcessEnv;
  /** Searched after PATH. Debian installs the server in /usr/sbin, which is not on an ordinary user's PATH. */
  systemDirectories?: string[];
  /** The base URL of the releases, or `off`. It wins over COREFLEET_NATS_RELEASE_URL. */
  releaseUrl?: string;
}

const OLDEST = { major: 2, minor: 9 };
const WANTED = `nats-server ${OLDEST.major}.${OLDEST.minor} or newer`;
const VERSION_PATIENCE_MS = 60_000;

/** Why a program will not do, or null if it will. */
async function faultOf(program: string): Promise<string | null> {
  try {
    const output = await runTool(program, ['--version'], { timeout: VERSION_PATIENCE_MS });
    const version = /^nats-server\b.*?(\d+)\.(\d+)\.\d+/.exec(output);
    if (version === null) return `${program} is not a nats-server`;
    const lead = Number(version[1]) - OLDEST.major || Number(version[2]) - OLDEST.minor;
    return lead >= 0 ? null : `${program} is too old (${output.trim()})`;
  } catch (error) {
    return `${program} does not run (${messageOf(error)})`;
  }
}

async function checkSetting(setting: string, env: NodeJS.ProcessEnv): Promise<string> {
  const onPath = setting.includes('/') ? null : await findProgram(setting, directoriesOnPath(env));
  const program = onPath ?? resolve(setting);
  const fault = await faultOf(program);
  if (fault === null) return program;
  throw new InputError(`COREFLEET_NATS_SERVER: ${fault}. Set it to the path of ${WANTED}, or unset it.`);
}

async function fetchServer(scratch: string, env: NodeJS.ProcessEnv, releaseUrl: string): Promise<string> {
  const sources = new Map([["Debian's package", (folder: string) => unpackDebianPackage(folder, env)]]);
  if (releaseUrl !== 'off') sources.set('The official release', (folder) => unpackRelease(folder, releaseUrl));
  const reasons: string[] = [];
  for (const [name, unpack] of sources) {
    try {
      const program = await unpack(await mkdtemp(join(scratch, 'source-')));
      await chmod(program, 0o755);
      const fault = await faultOf(program);
      if (fault === null) return program;
      reasons.push(`${name}: ${fault}`);
    } catch (error) {
      reasons.push(`${name}: ${messageOf(error)}`);
    }
  }
  throw new CorefleetError(
    'unavailable',
    'nats_server_missing',
    `This machine has no ${WANTED}, and none could be fetched.\n  ${reasons.join('\n  ')}\n` +
      'Install nats-server, or set COREFLEET_NATS_SERVER to the path of one.',
  );
}

/** The path of a nats-server: the configured one, the machine's, the cached one, or one fetched into the cache. */
export async function findNatsServer(search: NatsSearch = {}): Promise<string> {
  const { env = process.env, systemDirectories = ['/usr/sbin'] } = search;
  if (env.COREFLEET_NATS_SERVER) return checkSetting(env.COREFLEET_NATS_SERVER, env);
  for (const directory of [...directoriesOnPath(env), ...systemDirectories]) {
    const program = await findProgram('nats-server', [directory]);
    if (program !== null && (await faultOf(program)) === null) return program;
  }
  const cached = join(await openCache(userCaches(env), 'owner'), `nats-server-${process.platform}-${process.arch}`);
  if (existsSync(cached) && (await faultOf(cached)) !== null) await rm(cached, { force: true });
  const releaseUrl = search.releaseUrl ?? (env.COREFLEET_NATS_RELEASE_URL || OFFICIAL_RELEASES_URL);
  return buildOnce(cached, (scratch) => fetchServer(scratch, env, releaseUrl));
}
