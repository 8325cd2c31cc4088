import { beforeEach, describe, expect, it } from 'vitest';
import { machineCheck, ScriptedHost } from '../scripted-host.fixture.ts';

const GIB = 2 ** 30;
let rig: ScriptedHost;
beforeEach(() => {
  rig = new ScriptedHost();
  rig.files.set('/proc/meminfo', 'MemTotal:       67108864 kB\nMemAvailable:    8388608 kB\n');
});

const test = (backend = 'stress-ng') => rig.run({ cores: [0, 1], load: { backend, memoryPercent: 50 } });
const argumentsOfEach = () => rig.processes.map(({ command }) => command.args.join(' '));

describe('a memory test', () => {
  it.each([
    ['stress-ng', '--vm 1 --vm-bytes 2048M'],
    ['stressapptest', '-M 2048 -m 1'],
  ])('with %s divides its share of the available memory among the cores', async (backend, words) => {
    await test(backend);
    expect(argumentsOfEach()).toEqual([expect.stringContaining(words), expect.stringContaining(words)]);
  });

  it.each([
    ['0::/a/b', { 'a/b/memory.max': 'max', 'a/memory.max': 3 * GIB, 'a/memory.current': GIB }],
    ['4:memory:/a', { 'memory/a/memory.limit_in_bytes': 3 * GIB, 'memory/a/memory.usage_in_bytes': GIB }],
  ])('keeps within the limit of its cgroup: %s', async (entry, files) => {
    rig.files.set('/proc/self/cgroup', `${entry}\n`);
    for (const [path, value] of Object.entries(files)) rig.files.set(`/sys/fs/cgroup/${path}`, `${value}\n`);
    await test();
    expect(argumentsOfEach()[0]).toContain('--vm-bytes 512M');
  });

  it('starts nothing where too little is available, or the tool has none', async () => {
    expect(await test('mprime')).toMatchObject({ verdict: 'setup-error', cause: 'missing-tool' });
    rig.files.set('/proc/meminfo', 'MemAvailable: 100000 kB\n');
    expect(await test()).toMatchObject({ verdict: 'inconclusive', cause: 'out-of-memory' });
    expect(rig.processes).toEqual([]);
  });

  it('blames no core for a wrong bit', async () => {
    rig.at(20, (tool) => tool.print('stress-ng: fail:  [101] vm: detected 1 bit errors while stressing memory'));
    expect(await test()).toMatchObject({ verdict: 'computation', blamedCore: null });
  });

  it('fails on an error that ECC corrected', async () => {
    rig.at(20, () => rig.log(...machineCheck(0, 'memory')));
    expect(await test()).toMatchObject({ verdict: 'mce', blamedCore: null, machineChecks: [{ unit: 'memory' }] });
  });
});
