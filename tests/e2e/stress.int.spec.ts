import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { StressRunView } from '#libs/contracts';
import { BIN, cli, cliJson, eventually, startCli, startProgram, tempDirectory } from '../support/cli.ts';
import { holdLoad } from '../support/held-load.ts';
import { type Rack, sixCores, startRack } from '../support/rack.ts';

let rack: Rack;

beforeAll(async () => {
  rack = await startRack([
    sixCores('good'),
    { name: 'two-dies', cpu: '5900X' },
    sixCores('weak', { light: -3 }, { baseline: { 2: -4 } }),
    sixCores('late', {}, { baseline: -7, faults: { machineCheckDelaySeconds: 200 } }),
    sixCores('hot'),
  ]);
});

afterAll(() => rack.stop());

const ended = (id) =>
  eventually(async () => {
    const view = await rack.api.get(`stress-runs/${id}`);
    expect(view.status).not.toBe('running');
    return StressRunView.parse(view);
  });

const start = async (hosts, options) => (await rack.api.request('POST', 'stress-runs', { hosts, options })).hosts[0];
const run = async (hosts, options) => ended((await start(hosts, options)).id);

async function firstEvent(type) {
  const headers = { authorization: `Bearer ${rack.token}` };
  const { body } = await fetch(`${rack.url}/api/v1/events?after=0`, { headers });
  let text = '';
  for await (const chunk of body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    const line = new RegExp(`^data: (.*"${type}".*)\n`, 'm').exec(text);
    if (line) return JSON.parse(line[1]);
  }
}

describe('a stress run through the gateway', () => {
  it('goes through every phase of Full Spectrum, and measures each core', async () => {
    const view = await run('good', { preset: 'full-spectrum', backend: 'mprime', cores: [1, 4], seconds: 90 });
    expect(view).toMatchObject({ status: 'completed', trialsDone: 18, errors: [] });
    expect(view.cores.map(({ core, verdict, trialsPassed }) => [core, verdict, trialsPassed])).toEqual([
      [1, 'pass', 6],
      [4, 'pass', 6],
    ]);
    expect(view.cores[0].peakFrequencyMhz).toBeGreaterThan(4000);
    const peaks = view.trials.filter(({ cores }) => cores[0] === 1).map((trial) => trial.peakTemperatureCelsius);
    expect(view.cores[0].peakTemperatureCelsius).toBe(Math.max(...peaks));
    expect(view.cores[0].minVolts).toBeGreaterThan(0.8);
  });

  it.each([
    [{ scope: 'per-die', backend: 'y-cruncher', threads: 'all' }, 2],
    [{ scope: 'all-core' }, 1],
    [{ scope: 'memory' }, 1],
    [{ scope: 'memory', backend: 'stressapptest' }, 1],
  ])('loads cores together with %j', async (options, trialsDone) => {
    const view = await run('two-dies', { ...options, seconds: 60 });
    expect(view).toMatchObject({ status: 'completed', trialsDone });
    expect(view.cores.filter(({ peakFrequencyMhz }) => peakFrequencyMhz > 3000)).toHaveLength(12);
  });

  it('can stop at its first failure', async () => {
    const view = await run('weak', { seconds: 30, stopOnFailure: true });
    expect(view).toMatchObject({ trialsDone: 3, errors: [{ trial: 3 }] });
    expect(
      view.cores
        .map(({ verdict }) => verdict)
        .toSpliced(2, 1)
        .join(),
    ).toBe('pass,pass,not-run,not-run,not-run');
  });

  it('shows that its load was held for heat', async () => {
    rack.machine('hot').setTemperature(99);
    const { status, cores } = await run('hot', { cores: [0], seconds: 10 });
    expect({ status, cores }).toMatchObject({ status: 'inconclusive', cores: [{ cause: 'heat', heatPauses: 1 }] });
  });

  it("fails after its end on a late machine check, which also reaches the host's stream", async () => {
    const { id, status } = await run('late', { cores: [3, 4], seconds: 20 });
    expect(status).toBe('completed');
    rack.machine('late').injectMachineCheck(9);
    expect(await firstEvent('MachineCheckLogged')).toMatchObject({
      kind: 'host',
      streamId: 'late',
      event: { check: { cpu: 9, blamedCore: 3, charge: { runId: id, orderId: `${id}-1`, offset: -7 } } },
    });
    expect(await rack.api.get(`stress-runs/${id}`)).toMatchObject({
      status: 'failed',
      cores: [{ verdict: 'mce' }, { verdict: 'pass' }],
      errors: [{ trial: 1, core: 3, late: true }],
    });
  });
});

describe('the commands', () => {
  it('run a saved test profile on many hosts, with flags over it', async () => {
    const file = join(tempDirectory(), 'profile.json');
    expect((await cli(`stress save ${file} --backend mprime --seconds 70 --cycles 2 --cores 0`)).code).toBe(0);
    expect(JSON.parse(readFileSync(file, 'utf8'))).toMatchObject({ version: 1, options: { cycles: 2 } });
    const { code, json } = await cliJson(`stress run --hosts good,two-dies --profile ${file} --cores 1`, rack.env);
    const expected = { plan: { cycles: 2, load: { backend: 'mprime' } }, cores: [{ core: 1, verdict: 'pass' }] };
    expect({ code, hosts: json.hosts }).toMatchObject({ code: 0, hosts: [expected, expected] });
  });

  it("run bursts of y-cruncher's chosen tests, with one thread on each of several cores", async () => {
    const flags = '--backend y-cruncher --tests fftv4,VT3 --pattern bursts --scope all-core --cores 0-2 --seconds 20';
    const { json } = await cliJson(`stress run --hosts good ${flags}`, rack.env);
    expect(json.hosts[0]).toMatchObject({
      status: 'completed',
      plan: { load: { tests: ['FFTv4', 'VT3'], threads: 'one' } },
      trials: [{ phase: 'bursts', cores: [0, 1, 2], loadSeconds: 20 }],
    });
  });

  it('leave a run going, show it and abort it', async () => {
    holdLoad(rack.machine('good'));
    const started = await cliJson('stress run --hosts good --seconds 1d --cycles 100 --no-wait', rack.env);
    const [{ id }] = started.json.hosts;
    expect((await cliJson('stress status --hosts good', rack.env)).json.hosts).toMatchObject([
      { id, status: 'running' },
    ]);
    expect(await cliJson('stress abort --hosts good,two-dies', rack.env)).toMatchObject({
      code: 0,
      json: { hosts: [{ id, status: 'aborted' }] },
    });
  });

  it('say on standard error that a host has gone silent', async () => {
    const { started } = holdLoad(rack.machine('two-dies'));
    const waiting = startCli('stress run --hosts two-dies --cores 0 --seconds 60 --json', rack.env);
    onTestFinished(() => void waiting.child.kill('SIGKILL'));
    await started;
    await rack.machine('two-dies').stop();
    await eventually(() => expect(waiting.output.stderr).toMatch(/two-dies has gone silent/));
    await rack.host('two-dies').start();
    expect(JSON.parse((await waiting.finished).stdout).hosts).toMatchObject([{ host: 'two-dies' }]);
  });

  it('diagnose a UTF-16 log on standard input, and exit 0 on a failure', async () => {
    const log = join(tempDirectory(), 'log');
    writeFileSync(log, '\ufeffError(s) encountered on logical core 6.\r\n', 'utf16le');
    const script = '"$0" "$1" diagnose - --source y-cruncher --exit-code 1 --json < "$2"';
    const { code, stdout } = await startProgram('sh', ['-c', script, process.execPath, BIN, log]).finished;
    expect({ code, ...JSON.parse(stdout) }).toMatchObject({ code: 0, verdict: 'computation', cpu: 6, blamesCpu: true });
  });
});
