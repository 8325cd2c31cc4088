import { describe, expect, it } from 'vitest';
import { PRIME_SSE, spawn, spawnMprime, startMachine, uniformSpec } from '../emulator.fixture.ts';

describe('mprime', () => {
  it('starts loading after 2 s, passes a self-test every 24 s, and stops cleanly', async () => {
    const { host, machine } = startMachine();
    const { process, lines } = await spawnMprime(host, 3);
    await host.clock.sleep(123_000);
    expect((await process.threads()).at(-1)).toMatchObject({ cpuSeconds: 121, lastCpu: 3, allowedCpus: [3] });
    process.signal('SIGTERM');
    expect(await process.exited).toEqual({ code: 0, signal: null });
    expect(lines.join('\n')).toMatch(/completed 5 tests in 2 minutes - 0 errors, 0 warnings/);
    expect(machine.runningProcesses()).toEqual([]);
  });

  it('pins itself to CPU 0 unless told not to', async () => {
    const { host } = startMachine();
    const { process } = await spawnMprime(host, 3, PRIME_SSE);
    await host.clock.sleep(3000);
    expect((await process.threads()).at(-1)).toMatchObject({ lastCpu: 0, allowedCpus: [0] });
  });

  it.for([
    ['7950X', 'AVX-512 FFT'],
    ['5950X', 'FMA3 FFT'],
  ])('runs the widest set of a %s unless that is turned off', async ([cpu, words]) => {
    const { host } = startMachine(uniformSpec({}, {}, { cpu }));
    const { lines } = await spawnMprime(host, 3, '');
    await host.clock.sleep(3000);
    expect(lines.at(-1)).toContain(words);
  });

  it('does no work while stopped, and takes SIGTERM only once continued', async () => {
    const { host, machine } = startMachine();
    const { process, lines } = await spawnMprime(host, 3);
    await host.clock.sleep(5000);
    process.signal('SIGSTOP');
    process.signal('SIGTERM');
    await host.clock.sleep(60_000);
    expect((await process.threads()).at(-1)?.cpuSeconds).toBe(3);
    expect(machine.runningProcesses()).toMatchObject([{ stopped: true }]);
    process.signal('SIGCONT');
    await process.exited;
    expect(lines.join('\n')).toContain('completed 0 tests');
  });
});

it('SIGKILL ends a stopped process', async () => {
  const { host } = startMachine();
  const { process } = await spawnMprime(host, 3);
  process.signal('SIGSTOP');
  process.signal('SIGKILL');
  expect(await process.exited).toEqual({ code: null, signal: 'SIGKILL' });
  expect(await process.threads()).toEqual([]);
});

it('stress-ng notices a wrong result only with --verify and a method that checks', async () => {
  // The same seed gives each run the same wrong result first.
  const output = async (...args: string[]) => {
    const { host, machine } = startMachine(uniformSpec({ light: -10 }, { firstFailureSeconds: 30 }, {}, 3));
    machine.overwriteOffset(3, -11);
    const { process, lines } = await spawn(host, 'stress-ng', ['--cpu', '1', '--timeout', '90s', ...args], [3]);
    await process.exited;
    return lines.join('\n');
  };
  expect(await output('--verify')).toContain('error detected');
  expect(await output()).not.toContain('error detected');
  expect(await output('--verify', '--cpu-method', 'fft')).not.toContain('error detected');
});

it('stressapptest leaves the CPUs it was given unless told not to', async () => {
  const { host } = startMachine();
  const runs = [[], ['--no_affinity']].map((more) => spawn(host, 'stressapptest', ['-m', '1', ...more], [3]));
  await host.clock.sleep(3000);
  const threads = await Promise.all(runs.map(async (run) => (await run).process.threads()));
  expect(threads.map((own) => own.at(-1)?.lastCpu)).toEqual([0, 3]);
});

it('a tool that is not installed is not found and does not start', async () => {
  const { host } = startMachine(uniformSpec({}, {}, { tools: ['stress-ng'] }));
  expect(await host.processes.find('mprime')).toBeNull();
  await expect(spawn(host, '/opt/mprime/mprime', ['-v'])).rejects.toMatchObject({ code: 'ENOENT' });
});
