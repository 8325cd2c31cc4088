import { execFileSync } from 'node:child_process';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { recordingPath } from '../conformance/pepc.fixture.ts';
import { cli, cliJson, eventually } from '../support/cli.ts';
import { type Rack, sixCores, startRack } from '../support/rack.ts';
import { needShared, needTool } from '../support/requirements.ts';

it('topology info agrees with lscpu on this machine', async (context) => {
  needTool(context, 'lscpu');
  const lines = execFileSync('lscpu', ['--physical', '--parse=CPU,CORE,SOCKET,NODE'], { encoding: 'utf8' }).match(
    /^\d.*/gm,
  );
  const rows = lines.map((line) => line.split(',').map(Number));
  const { json } = await cliJson('topology info --local');
  expect(json.hosts[0].topology.cpus).toEqual(rows.map(([cpu, core, id, node]) => ({ cpu, core, package: id, node })));
});

describe("pepc's command lines", () => {
  const onRecording = (line: string) =>
    cli(line.split(' ').map((word) => (word[0] === '@' ? recordingPath(word.slice(1)) : word)));

  it.for([
    [
      '-D @rpl0 pstates info --max-freq',
      'Max. CPU frequency: 4.60GHz for CPUs 0-7 (P-cores)\nMax. CPU frequency: 3.40GHz for CPUs 8-15 (E-cores)\n',
    ],
    [
      'uncore -D @srf2 config --max-freq 2GHz --package 1 --dies 1-2 --mechanism tpmi',
      'Max. uncore frequency: set to 2.00GHz for dies 1,2 in package 1\n',
    ],
    [
      'cstates config --disable C1_ACPI,POLL --enable poll --cpus 0 -D @rpl0',
      "POLL: set to 'on' for CPU 0\nC1_ACPI: set to 'off' for CPU 0\n",
    ],
    ['cpu-hotplug offline --cpus 0-3 --core-siblings 1 -D @rpl0', 'Offlining CPU1\nOfflining CPU3\n'],
  ])('%s', async ([line, stdout], context) => {
    needShared(context);
    expect(await onRecording(line)).toEqual({ code: 0, stdout, stderr: '' });
  });

  it('prints YAML whose switches stay text, and exits 1 on a locked setting', async (context) => {
    needShared(context);
    const { stdout } = await onRecording('pstates config --turbo --yaml -D @rpl0');
    expect(parse(stdout, { version: '1.1' }).hosts[0].pstates).toEqual({ turbo: [{ value: 'on', cpus: '0-15' }] });
    expect(await onRecording('cstates config --pkg-cstate-limit PC6 -D @rpl0')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('locked'),
    });
  });
});

describe('through the gateway', () => {
  let rack: Rack;
  beforeAll(async () => {
    rack = await startRack([
      sixCores('a'),
      sixCores('b'),
      { name: 'g', cpu: 'grace-hopper' },
      { name: 'x', cpu: 'xeon-tpmi' },
    ]);
  });
  afterAll(() => rack?.stop());

  it('equal answers are printed once', async () => {
    const { stdout } = await cli('pstates info --driver --host a,b', rack.env);
    expect(stdout).toBe('a, b:\n  CPU frequency driver: amd-pstate-epp\n');
  });

  it('power limits are set and shown on unlike hosts', async () => {
    const { stdout } = await cli('power config -H x --rapl-long-term-limit 90W --packages 1 --yes', rack.env);
    expect(stdout).toBe('RAPL long-term limit: set to 90W for RAPL zone package-1\n');
    const estimate = 'power info -H g --gpu-limit --gpus 0 --dram-power --dram-bandwidth 500 --dram-config 128GB-4266';
    expect((await cli(estimate, rack.env)).stdout).toBe(
      'GPU power limit: 900W for GPU 00000009:01:00.0\nDRAM power (estimate): 16.78W for meter Grace Power Socket 0\n',
    );
  });

  it('hosts with no Curve Optimizer say so', async () => {
    const { hosts } = await rack.api.get('hosts', { hosts: 'g,x' });
    const gaps = expect.arrayContaining([expect.objectContaining({ feature: 'curve-optimizer' })]);
    expect(hosts).toMatchObject(Array(2).fill({ offsetRange: null, gaps }));
  });

  it('the agent takes the global latency limit up again after a kill, until it is ended or the host reboots', async () => {
    const property = 'pmqos.global_latency_limit';
    const set = (value) => rack.api.request('PUT', 'settings', { hosts: 'x', settings: [{ property, value }] });
    const limit = async () =>
      (await rack.api.request('POST', 'pmqos/info', { hosts: 'x' })).hosts[0].pmqos?.global_latency_limit[0].value;
    await set('20us');
    expect(await limit()).toBe(20e-6);
    await rack.machine('x').stop();
    expect(rack.machine('x').readFile('/dev/cpu_dma_latency')).toBe(Buffer.from([0, 0x94, 0x35, 0x77]).toString());
    await rack.host('x').start();
    await eventually(async () => expect(await limit()).toBe(20e-6));
    await set('none');
    expect(await limit()).toBe(2000);
    await set(0);
    expect(await limit()).toBe(0);
    await rack.api.request('POST', 'emulator/reboot', { hosts: 'x' });
    await eventually(async () => expect(await limit()).toBe(2000));
  });

  it('a change needs a target and consent', async () => {
    expect(await cli('pstates config --turbo off --yes', rack.env)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Say which hosts'),
    });
    expect(await cli('pstates config --turbo off -H a', rack.env)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--yes'),
    });
  });

  it('a change reaches the agent, and a bad value does not', async () => {
    const set = (value) =>
      rack.api.request('PUT', 'settings', { hosts: 'a', settings: [{ property: 'pstates.turbo', value }] });
    expect((await set('on')).hosts).toMatchObject([
      { host: 'a', changes: [{ value: 'on', cpus: '0-11', differs: false }] },
    ]);
    await expect(set('maybe')).rejects.toThrow('settings[0].value must be on or off');
  });
});
