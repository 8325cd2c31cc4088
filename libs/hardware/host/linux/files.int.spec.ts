import { execFileSync } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, statSync, symlinkSync, writeSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { availableParallelism, uptime } from 'node:os';
import { describe, expect, it } from 'vitest';
import { readBootId, readMachine } from '../../machine/machine.ts';
import { inOtherProcess, rootedHost } from './linux-host.fixture.ts';
import { createLinuxHost } from './linux-host.ts';

describe('files', () => {
  it('are under the root for /sys, /proc and /dev only', async () => {
    const { root, host } = rootedHost({ '/proc/cpuinfo': 'rooted', '/system/a': 'elsewhere' });
    expect(await host.files.readText('/proc/cpuinfo')).toBe('rooted');
    expect(await host.files.readText(`${root}/system/a`)).toBe('elsewhere');
    await expect(host.files.readText('/system/a')).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it.each([0, 4095, 4096, 4097, 100_000])('are read whole at %i bytes, with no character cut in two', async (bytes) => {
    const text = '\u20ac'.repeat(Math.floor(bytes / 3)) + 'x'.repeat(bytes % 3);
    expect(await rootedHost({ '/proc/long': text }).host.files.readText('/proc/long')).toBe(text);
  });

  it("resolve links in the host's terms, even where the root is itself a link", async () => {
    const { root } = rootedHost({ '/sys/devices/a/name': '' });
    symlinkSync('devices/a', `${root}/sys/link`);
    symlinkSync(root, `${root}/alias`);
    expect(await createLinuxHost({ root: `${root}/alias/` }).files.realPath('/sys/link')).toBe('/sys/devices/a');
  });

  it.each(['', '/no/such/folder', process.execPath])('refuse %j as a root', (root) => {
    expect(() => createLinuxHost({ root })).toThrow(/Name the folder/);
  });

  it('are never created by a write, and keep no tail of a longer text', async () => {
    const { host } = rootedHost({ '/sys/governor': 'performance\n' });
    expect(await host.files.write('/sys/governor', 'ondemand')).toBe(8);
    expect(await host.files.readText('/sys/governor')).toBe('ondemand');
    await expect(host.files.write('/sys/other', 'x')).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it('are read and written at positions beyond 2^31', async () => {
    const { host } = rootedHost({ '/dev/cpu/0/msr': 'head' });
    await host.files.write('/dev/cpu/0/msr', Uint8Array.of(1, 2, 3), 0xc0010293);
    expect([...(await host.files.readAt('/dev/cpu/0/msr', 0xc0010293, 8))]).toEqual([1, 2, 3]);
    expect(Buffer.from(await host.files.readAt('/dev/cpu/0/msr', 0, 4)).toString()).toBe('head');
  });

  it('leave the event loop free while a write blocks', async () => {
    const { root, host } = rootedHost();
    execFileSync('mkfifo', [`${root}/pipe`]);
    const writing = host.files.write(`${root}/pipe`, 'late');
    await host.clock.sleep(10);
    expect(await readFile(`${root}/pipe`, 'utf8')).toBe('late');
    expect(await writing).toBe(4);
  });

  it('are saved in one step, with their parents, and leave no draft behind', async () => {
    const { root, host } = rootedHost();
    await host.files.save(`${root}/a/b/state`, 'old', { sync: true });
    const old = openSync(`${root}/a/b/state`, 'r+');
    await host.files.save(`${root}/a/b/state`, 'new');
    writeSync(old, 'stale');
    closeSync(old);
    mkdirSync(`${root}/a/b/taken`);
    await expect(host.files.save(`${root}/a/b/taken`, 'x')).rejects.toMatchObject({ code: 'EISDIR' });
    expect(readFileSync(`${root}/a/b/state`, 'utf8')).toBe('new');
    expect(readdirSync(`${root}/a/b`).sort()).toEqual(['state', 'taken']);
  });

  it('offer a private temporary directory that can be removed twice', async () => {
    const { files } = rootedHost().host;
    const directory = await files.makeTempDirectory('corefleet-test-');
    expect(statSync(directory).mode & 0o777).toBe(0o700);
    await files.remove(directory);
    await files.remove(directory);
    await expect(files.list(directory)).rejects.toMatchObject({ code: 'ENOENT' });
  });
});

describe('a lock', () => {
  it('excludes other callers in this process, and passes to one that waits', async () => {
    const { files } = rootedHost({ '/sys/driver/file': '' }).host;
    const first = await files.lock('/sys/driver', 0);
    expect(await files.lock('/sys/driver', 0)).toBeNull();
    expect(await files.lock('/sys/driver', 0.05)).toBeNull();
    const waiting = files.lock('/sys/driver', 60);
    await first.release();
    const second = await waiting;
    await first.release();
    expect(await files.lock('/sys/driver', 0)).toBeNull();
    await second.release();
  });

  it('excludes another process, and ends when its holder is killed', async () => {
    const { root, host } = rootedHost({ '/sys/file': '' });
    const { child } = await inOtherProcess(root, `console.log(!!(await host.files.lock('/sys/file', 0)));`);
    expect(await host.files.lock('/sys/file', 0)).toBeNull();
    child.kill('SIGKILL');
    const lock = await host.files.lock('/sys/file', 60);
    expect(lock).not.toBeNull();
    await lock.release();
  });
});

describe('the clock', () => {
  it("gives this machine's uptime, even under a root", () => {
    const { clock } = rootedHost({ '/proc/uptime': '1.00 1.00\n' }).host;
    const [before, during, after] = [uptime(), clock.uptimeMs() / 1000, uptime()];
    expect([Math.floor(before) <= during, during <= after + 1]).toEqual([true, true]);
  });

  it('sleeps until aborted, however long it was asked to', async () => {
    const { clock } = rootedHost().host;
    const abort = new AbortController();
    const sleeping = clock.sleep(2 ** 40, abort.signal).then(() => 'woke');
    expect(await Promise.race([sleeping, clock.sleep(20).then(() => 'asleep')])).toBe('asleep');
    abort.abort();
    expect(await sleeping).toBe('woke');
  });
});

it('reads this machine', async () => {
  const host = createLinuxHost();
  const { cores } = await readMachine(host);
  const cpus = cores.flatMap((core) => core.cpus);
  expect(new Set(cpus).size).toBe(cpus.length);
  expect(cpus.length).toBeGreaterThanOrEqual(availableParallelism());
  expect(await readBootId(host)).toMatch(/^[0-9a-f-]{36}$/);
});
