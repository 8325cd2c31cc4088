import { readFileSync, symlinkSync } from 'node:fs';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { parseCpuList } from '#libs/contracts';
import { needTool } from '../../../../tests/support/requirements.ts';
import { runToEnd } from '../run-to-end.ts';
import { MAX_LINE_LENGTH } from './lines.ts';
import { inOtherProcess, PATIENTLY, rootedHost, stateOf } from './linux-host.fixture.ts';
import { unitOf, wrappersFor } from './wrappers.ts';

const shell = (script: string) => ({ program: '/bin/sh', args: ['-c', script] });
const run = (script: string, timeoutSeconds = 60) => runToEnd(rootedHost().host, shell(script), timeoutSeconds);
const CPU = parseCpuList(/Cpus_allowed_list:(.*)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]).at(-1);

afterEach(() => vi.unstubAllEnvs());

describe('a spawned program', () => {
  it('gives its exit code and every line of both streams', async () => {
    const { exit, lines } = await run(`printf 'a\\r\\n\\n'; echo b >&2; printf c; exit 3`);
    expect(exit).toEqual({ code: 3, signal: null });
    expect(lines.sort()).toEqual(['', 'a', 'b', 'c']);
  });

  it('has an endless line cut into pieces', async () => {
    const { lines } = await run(`head -c ${2 * MAX_LINE_LENGTH + 5} /dev/zero | tr '\\0' x`);
    expect(lines.map((line) => line.length)).toEqual([MAX_LINE_LENGTH, MAX_LINE_LENGTH, 5]);
  });

  it('gets none of our settings', async () => {
    vi.stubEnv('COREFLEET_TOKEN', 'secret').stubEnv('OTHER', 'kept');
    expect((await run('echo "$COREFLEET_TOKEN/$OTHER"')).lines).toEqual(['/kept']);
  });

  it('takes the rest of its group with it', async () => {
    const { lines } = await run('sleep 600 & echo $!');
    expect(stateOf(Number(lines[0]))).toBeNull();
  });

  it('is killed when it outlasts the timeout of runToEnd', async () => {
    expect((await run('sleep 600', 0.05)).exit).toEqual({ code: null, signal: 'SIGKILL' });
  });

  it('is confined by the time spawn returns, and shows the threads of later children too', async () => {
    const command = { ...shell('sleep 600 & while :; do :; done'), cpus: [CPU], onLine: () => {} };
    const child = await rootedHost().host.processes.spawn(command);
    onTestFinished(() => child.signal('SIGKILL'));
    expect((await child.threads())[0].allowedCpus).toEqual([CPU]);
    await vi.waitFor(async () => {
      const threads = await child.threads();
      expect(threads.map((thread) => thread.lastCpu)).toEqual([CPU, CPU]);
      expect(threads.find((thread) => thread.pid === child.pid).cpuSeconds).toBeGreaterThan(0);
    }, PATIENTLY);
    child.signal('SIGTERM');
    expect(await child.exited).toEqual({ code: null, signal: 'SIGTERM' });
    child.signal('SIGKILL');
    expect(await child.threads()).toEqual([]);
  });

  it('rejects with an errno when it does not exist', async () => {
    const attempt = runToEnd(rootedHost().host, { program: '/no/such/program', args: [] }, 60);
    await expect(attempt).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it('gets its cpuset before it is pinned, where systemd can give one', async () => {
    const command = { ...shell(':'), cpus: [2, 3, 18], onLine: () => {} };
    const [, scope, pinned] = await wrappersFor(command, async () => '/bin/systemd-run');
    expect(scope).toEqual(expect.arrayContaining(['/bin/systemd-run', '--scope', '--property=AllowedCPUs=2-3,18']));
    expect(pinned.slice(1)).toEqual(['--cpu-list', '2-3,18']);
  });

  it('is in a scope that a shutdown stops after the unit that started it', async () => {
    const [, scope] = await wrappersFor({ ...shell(':'), cpus: [2], onLine: () => {} }, async () => '/bin/systemd-run');
    expect(scope).toContain(`--property=Before=${unitOf(readFileSync('/proc/self/cgroup', 'utf8'))}`);
  });

  it.each([
    ['0::/system.slice/rack-agent.service\n', 'rack-agent.service'],
    ['3:cpu:/\n1:name=systemd:/user.slice/user-0.slice/session-3.scope\n', 'session-3.scope'],
    ['0::/user.slice/user-0.slice/user@0.service/app.slice/tmux.scope\n', 'user@0.service'],
    ['0::/\n', 'corefleet-agent.service'],
  ])('finds that unit in %j', (cgroups, unit) => expect(unitOf(cgroups)).toBe(unit));
});

it('names the utility that is missing, and its package', async () => {
  const { root, host } = rootedHost();
  const setpriv = await host.processes.find('setpriv');
  const spawn = () => host.processes.spawn({ ...shell(':'), cpus: [CPU], onLine: () => {} });
  vi.stubEnv('PATH', root);
  await expect(host.files.lock(root, 0)).rejects.toThrow(/flock .* util-linux/);
  await expect(spawn()).rejects.toThrow(/setpriv .* util-linux/);
  symlinkSync(setpriv, `${root}/setpriv`);
  await expect(spawn()).rejects.toThrow(/taskset .* util-linux/);
});

it.for(['running', 'stopped'])('%s stress-ng workers die when the agent is killed', async (state, context) => {
  needTool(context, 'stress-ng');
  const { root } = rootedHost();
  const { child, said: pids } = await inOtherProcess(
    root,
    `const program = await host.processes.find('stress-ng');
    const args = ['--cpu', '2', '--cpu-load', '5', '--timeout', '300'];
    const load = await host.processes.spawn({ program, args, directory: '${root}', cpus: [${CPU}], onLine() {} });
    while ((await load.threads()).length < 3) await host.clock.sleep(20);
    if (${state === 'stopped'}) load.signal('SIGSTOP');
    console.log(JSON.stringify((await load.threads()).map((thread) => thread.pid)));`,
  );
  const alive = state === 'stopped' ? 'T' : expect.any(String);
  await vi.waitFor(() => expect(pids.map(stateOf)).toEqual([alive, alive, alive]), PATIENTLY);
  child.kill('SIGKILL');
  await vi.waitFor(() => expect(pids.map(stateOf)).toEqual([null, null, null]), PATIENTLY);
});
