import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openSensors, openSmu, readMachine } from '#libs/hardware';
import { diagnose, findBackends, runLoad, watchKernel } from '#libs/stress';
import { PRIME_SSE, spawnMprime, startMachine, uniformSpec } from '../../libs/emulator/emulator.fixture.ts';
import { ScriptedHost, trialOf } from '../../libs/stress/scripted-host.fixture.ts';
import { needShared, shared } from '../support/requirements.ts';

const read = (name) => readFileSync(shared('samples', 'mprime', name), 'utf8');
const linesOf = (name) => read(name).trimEnd().split('\n');
const MPRIME = { load: { backend: 'mprime' } };

describe('what real mprime printed', () => {
  const ACCOUNTS = [
    ['fail-rounding', /^FATAL ERROR: Rounding was 0.5, .* \(FFT size 40K\)$/],
    ['fail-final-result', /^FATAL ERROR: Final result was \w{8}, expected: \w{8} \(FFT size 36K\)$/],
    ['fail-sumout', /^ERROR: ILLEGAL SUMOUT \(FFT size 40K\)$/],
  ];

  it.for(ACCOUNTS)('in %s gives what was wrong and at which size', async ([name, account], context) => {
    needShared(context);
    const expected = { verdict: 'computation', detail: expect.stringMatching(account) };
    expect(diagnose(read(`${name}.stdout`), { source: 'mprime' })).toMatchObject(expected);
    const rig = new ScriptedHost().at(10, (tool) => tool.quit(...linesOf(`${name}.stdout`)));
    expect(await rig.run(MPRIME)).toMatchObject(expected);
  });

  it.for(ACCOUNTS.slice(0, 2))('in the results file of %s gives the same', ([name, account], context) => {
    needShared(context);
    expect(diagnose(read(`${name}.results.txt`), { source: 'mprime' }).detail).toMatch(account);
  });

  it('with its data full of NaNs is no pass', async (context) => {
    needShared(context);
    const lines = linesOf('stopped-with-corrupt-data.stdout');
    const stop = lines.findIndex((line) => line.includes('Stopping'));
    const rig = new ScriptedHost().at(25, (tool) => tool.print(...lines.slice(0, stop)));
    rig.onSpawn = (tool) => Object.assign(tool, { onTerm: () => tool.quit(...lines.slice(stop)) });
    expect(await rig.run({ ...MPRIME, durationSeconds: 30 })).toMatchObject({
      verdict: 'inconclusive',
      loadSeconds: 23,
    });
  });
});

it("emulated mprime's first test takes as long as the real one's", async (context) => {
  needShared(context);
  const modes = { SSE: PRIME_SSE, AVX2: 'CpuSupportsAVX512F=0\n', AVX512: '' };
  const rows = [...read('README.md').matchAll(/^\| (\w+) \| (\d+, \d+, \d+) \|$/gm)];
  expect(rows).toHaveLength(3);
  for (const [, mode, times] of rows) {
    for (const [index, seconds] of times.split(', ').entries()) {
      const { host } = startMachine();
      const { lines } = await spawnMprime(host, 3, `${modes[mode]}MinTortureFFT=${[36, 426, 8960][index]}`);
      await host.clock.sleep(1900 + seconds * 1000);
      expect(lines.join()).not.toContain('passed!');
      await host.clock.sleep(200);
      expect(lines.join()).toContain('passed!');
    }
  }
});

describe('on an emulated host', () => {
  async function open(spec = uniformSpec()) {
    const rig = startMachine(spec);
    const lines = [];
    const spawn = (command) =>
      rig.host.processes.spawn({ ...command, onLine: (line) => lines.push(line) && command.onLine(line) });
    const host = { ...rig.host, processes: { ...rig.host.processes, spawn } };
    const machine = await readMachine(host);
    const smu = await openSmu(host, machine);
    const [sensors, kernel] = [
      await openSensors(host, machine, () => smu.readPmTable()),
      await watchKernel(host, machine),
    ];
    const parts = { host, machine, sensors, kernel, toolbox: await findBackends(host, machine) };
    const run = async (changes, orderId = 'order') => {
      const startMs = host.clock.monotonicMs();
      lines.length = 0;
      const order = { runId: 'run', orderId, offsets: null };
      const outcome = await runLoad({ ...parts, trial: trialOf(changes), order });
      return { ...outcome, hostSeconds: (host.clock.monotonicMs() - startMs) / 1000, output: lines.join('\n') };
    };
    return { run, rig };
  }

  it('short trials cover nearly every size between them, and an order always starts at the same one', async () => {
    const { run } = await open();
    const sizesOf = async (orderId) => (await run(MPRIME, orderId)).output.match(/\d+(?=K passed)/g).map(Number);
    const sizes = [];
    for (let number = 0; number < 40; number++) sizes.push(await sizesOf(`order-${number}`));
    expect(new Set(sizes.flat()).size).toBeGreaterThanOrEqual(18);
    expect([Math.min(...sizes.flat()), Math.max(...sizes.flat())]).toEqual([36, 240]);
    expect(await sizesOf('order-7')).toEqual(sizes[7]);
  });

  it.for(['steady', 'stop-and-go', 'bursts'])('20 s of %s end with a test of 57 s, and no later', async (pattern) => {
    const load = { backend: 'mprime', mode: 'AVX2', fft: 'LARGE', pattern };
    const outcome = await (await open()).run({ durationSeconds: 20, load });
    expect(outcome).toMatchObject({ verdict: 'pass', loadSeconds: pattern === 'steady' ? 57 : 20 });
    expect(outcome.hostSeconds).toBeLessThan(20 + 57 + 4);
  });

  it("y-cruncher's trial runs all eight tests, and little beyond its duration", async () => {
    const { verdict, output, hostSeconds } = await (await open()).run({ load: { backend: 'y-cruncher' } });
    expect([verdict, new Set(output.match(/\w+(?=: Passed)/g)).size]).toEqual(['pass', 8]);
    expect(hostSeconds).toBeLessThan(68);
  });

  it.for([
    ['mprime', /Final result/],
    ['y-cruncher', /Checksum Mismatch/],
  ])("some wrong results of %s show only at a test's end, and fail the trial", async ([backend, account]) => {
    const details = [];
    for (let seed = 1; seed <= 40; seed++) {
      const { run, rig } = await open(uniformSpec({ light: -10 }, { firstFailureSeconds: 20 }, { cpu: '5600X' }, seed));
      rig.machine.overwriteOffset(1, -11);
      const load = { backend, ...(backend === 'y-cruncher' && { tests: ['VT3'] }) };
      details.push((await Promise.race([run({ durationSeconds: 30, load }), rig.nextBoot()]))?.detail);
    }
    expect(details).toContainEqual(expect.stringMatching(account));
  });

  it.for(['mprime', 'stress-ng', 'y-cruncher', 'stressapptest'])(
    '%s can load one thread on each core',
    async (backend) => {
      const { run, rig } = await open(uniformSpec({}, {}, { cpu: '7700X' }));
      const running = run({ cores: [0, 1, 5], load: { backend, threads: 'one' } });
      await rig.host.clock.sleep(10_000);
      expect(rig.machine.runningProcesses().map(({ cpus }) => cpus)).toEqual([[0], [1], [5]]);
      const { verdict, readings } = await running;
      expect([verdict, ...readings.map(({ requestVolts }) => requestVolts > 0)]).toEqual(['pass', true, true, true]);
    },
  );
});
