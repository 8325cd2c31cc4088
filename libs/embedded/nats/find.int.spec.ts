import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readdir, readFile, realpath, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { needTool } from '../../../tests/support/requirements.ts';
import { findNatsServer } from '../index.ts';
import { scratch } from '../servers.fixture.ts';
import { RELEASE_NAME, RELEASE_TAG } from './release.ts';

async function script(path, body) {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return path;
}

/** The search asks a server for nothing but its version. */
const serverIn = (folder, version = '2.9.10') => script(join(folder, 'nats-server'), `echo nats-server: v${version}`);

/** A machine with no nats-server, no apt and no way out. */
async function bareMachine() {
  const home = await realpath(await scratch());
  const env = { PATH: join(home, 'bin'), XDG_CACHE_HOME: home, COREFLEET_NATS_RELEASE_URL: 'off' };
  const find = (settings = {}) =>
    findNatsServer({ env: { ...env, ...settings }, systemDirectories: [join(home, 'sbin')] });
  return { home, find, cache: join(home, 'corefleet') };
}

async function serveRelease({ tamper = false, listed = true } = {}) {
  const folder = await scratch();
  await serverIn(join(folder, RELEASE_NAME), RELEASE_TAG.slice(1));
  const archive = execFileSync('tar', ['-cz', RELEASE_NAME], { cwd: folder });
  const line = `${createHash('sha256').update(archive).digest('hex')}  ${RELEASE_NAME}.tar.gz\n`;
  const files = {
    [`/${RELEASE_TAG}/SHA256SUMS`]: `${'0'.repeat(64)}  ${RELEASE_NAME}.tar.gz.sbom\n${listed ? line : ''}`,
    [`/${RELEASE_TAG}/${RELEASE_NAME}.tar.gz`]: tamper ? Buffer.concat([archive, Buffer.alloc(1)]) : archive,
  };
  const server = createServer(({ url }, response) => response.writeHead(url in files ? 200 : 404).end(files[url]));
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { COREFLEET_NATS_RELEASE_URL: `http://127.0.0.1:${server.address().port}/` };
}

describe('the search for nats-server', () => {
  it('prefers the setting, then PATH, then the system, and passes over a server that is too old', async () => {
    const { home, find } = await bareMachine();
    const system = await serverIn(join(home, 'sbin'));
    await serverIn(join(home, 'bin'), '2.8.4');
    expect(await find()).toBe(system);
    const onPath = await serverIn(join(home, 'bin'), '2.10.1');
    expect(await find()).toBe(onPath);
    const chosen = await serverIn(join(home, 'chosen'));
    expect(await find({ COREFLEET_NATS_SERVER: chosen })).toBe(chosen);
  });

  it('reports a wrong setting instead of looking further', async () => {
    const { home, find } = await bareMachine();
    await serverIn(join(home, 'bin'));
    await expect(find({ COREFLEET_NATS_SERVER: join(home, 'typo') })).rejects.toThrow(/^COREFLEET_NATS_SERVER: .*typo/);
  });

  it("unpacks Debian's package, with lists of its own when the system's are empty", async (context) => {
    needTool(context, 'dpkg-deb');
    const { home, find } = await bareMachine();
    const tree = join(home, 'package');
    await serverIn(join(tree, 'usr/sbin'), '2.9.99');
    await mkdir(join(tree, 'DEBIAN'));
    await writeFile(join(tree, 'DEBIAN/control'), 'Package: nats-server\nVersion: 1\nArchitecture: all\n');
    execFileSync('dpkg-deb', ['--nocheck', '--build', tree, `${tree}.deb`], { stdio: 'ignore' });
    await script(
      join(home, 'bin/apt-get'),
      `case "$*" in
        *Dir::State::Lists=*update) : > updated ;;
        *Dir::State::Lists=*download*) test -e updated && cp '${tree}.deb' . ;;
        *) exit 100 ;;
      esac`,
    );
    await script(join(home, 'bin/dpkg-deb'), `exec /usr/bin/dpkg-deb "$@"`);
    for (const tool of ['cp', 'tar', 'rm']) await script(join(home, 'bin', tool), `exec /bin/${tool} "$@"`);
    expect(await readFile(await find(), 'utf8')).toContain('v2.9.99');
  });

  it('fetches the release for two callers at once, and then needs no network', async () => {
    const { find, cache } = await bareMachine();
    const release = await serveRelease();
    const [first, second] = await Promise.all([find(release), find(release)]);
    expect([second, await find()]).toEqual([first, first]);
    expect(await readFile(first, 'utf8')).toContain(RELEASE_TAG);
    expect(await readdir(cache)).toHaveLength(1);
  });

  it('replaces a cached server that no longer runs', async () => {
    const { find } = await bareMachine();
    const release = await serveRelease();
    await writeFile(await find(release), '');
    expect(await readFile(await find(release), 'utf8')).toContain(RELEASE_TAG);
  });

  it.each([
    ['differs from its published sum', { tamper: true }, /but SHA256SUMS says/],
    ['has no published sum', { listed: false }, /SHA256SUMS does not list/],
  ])('keeps nothing of an archive that %s', async (_, fault, message) => {
    const { find, cache } = await bareMachine();
    await expect(find(await serveRelease(fault))).rejects.toThrow(message);
    expect(await readdir(cache)).toEqual([]);
  });

  it('says why each source failed, and what to do', async () => {
    const { find } = await bareMachine();
    const wrongUrl = `${(await serveRelease()).COREFLEET_NATS_RELEASE_URL}elsewhere`;
    await expect(find({ COREFLEET_NATS_RELEASE_URL: wrongUrl })).rejects.toThrow(
      /no apt-get.*HTTP status 404.*set COREFLEET_NATS_SERVER/s,
    );
  });
});
