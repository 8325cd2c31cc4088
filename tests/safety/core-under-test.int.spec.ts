import { describe, expect, it, onTestFinished } from 'vitest';
import { Agent, Limits } from '#services/node-agent';
import { eventually } from '../support/cli.ts';
import { quietLog, startRack } from '../support/rack.ts';
import { BASELINE, STATE_DIRECTORY, startBench, trialOf } from './bench.fixture.ts';

const EVERY_CPU = Array.from({ length: 12 }, (_, cpu) => cpu);
const threadsOf = (core) => [core, core + 6];
const stopAndGo = (core) =>
  trialOf({
    cores: [core],
    load: { ...trialOf().trial.load, pattern: 'stop-and-go' },
    offsets: { ...BASELINE, [core]: -20 },
    stretchThresholdPercent: 3,
    measure: true,
  });

/** The CPUs that Linux interrupts to answer a read of this path. */
function cpusWokenBy(path, release) {
  const isBefore = (version) => release.localeCompare(version, 'en', { numeric: true }) < 0;
  const own = [Number(/(?:cpu|cpu\/|policy)(\d+)\//.exec(path)?.[1])];
  if (/\/(msr|cpuinfo_cur_freq|energy_performance_preference|energy_perf_bias)$|acpi_cppc/.test(path)) return own;
  if (path.endsWith('/scaling_cur_freq')) return isBefore('5.19') ? own : [];
  if (path === '/proc/cpuinfo') return isBefore('5.11') ? EVERY_CPU : [];
  return path.endsWith('/energy_uj') ? [0] : [];
}

/** The same host under that kernel. `woken` lists the reads that reached one of the CPUs in `asleep`. */
function watch(host, release) {
  const seen = { asleep: [], woken: new Set(), heartbeats: 0, rests: 0, isIdleWatch: false };
  const noting =
    (name) =>
    (path, ...rest) => {
      const wakes = rest[1] !== 0 && cpusWokenBy(path, release).some((cpu) => seen.asleep.includes(cpu));
      if (wakes) seen.woken.add(path);
      if (path === '/proc/stat') seen.heartbeats++;
      return path.endsWith('/osrelease') ? Promise.resolve(`${release}\n`) : host.files[name](path, ...rest);
    };
  const save = (path, text, options) => {
    if (path.endsWith('/journal.json')) seen.isIdleWatch = JSON.parse(text).intent?.trial?.attempt.cores.length === 0;
    return host.files.save(path, text, options);
  };
  const spawn = async (command) => {
    const load = await host.processes.spawn(command);
    const signal = (name) => {
      seen.asleep = name === 'SIGSTOP' ? command.cpus : [];
      if (name === 'SIGSTOP') seen.rests++;
      load.signal(name);
    };
    return Object.create(load, { signal: { value: signal } });
  };
  const reads = Object.fromEntries(['readText', 'readBytes', 'readAt'].map((name) => [name, noting(name)]));
  const watched = { ...host, files: { ...host.files, ...reads, save }, processes: { ...host.processes, spawn } };
  return { host: watched, seen };
}

/** Runs a trial with a heartbeat at every 0.7 s, which lands in each rest, and with `sensors` asked all the while. */
async function observe(work, release, entry, whileIdle = []) {
  const { rig, open, perform } = startBench({ entry });
  const { host, seen } = watch(rig.host, release);
  const worker = await open(host);
  const beats = [];
  let isOver = false;
  const report = perform(worker, work).finally(() => (isOver = true));
  const repeat = async (ask) => {
    await host.clock.sleep(5000);
    if (whileIdle.length > 0) seen.asleep = whileIdle;
    for (const endMs = host.clock.monotonicMs() + 40_000; !isOver && host.clock.monotonicMs() < endMs; ) {
      await ask();
      await host.clock.sleep(700);
    }
    if (whileIdle.length > 0) seen.asleep = [];
  };
  await Promise.all([
    repeat(async () => beats.push(await worker.telemetry())),
    repeat(() => worker.answer('sensors.get', {})),
  ]);
  expect((await report).result.outcome.verdict).toBe('pass');
  expect(beats.length).toBeGreaterThan(40);
  return { seen, beat: beats.at(-1) };
}

describe.each([
  ['6.1.0-18-amd64', false],
  ['6.1.0-18-amd64', true],
  ['5.15.0-91-generic', false],
  ['5.15.0-91-generic', true],
])('on Linux %s, with an unknown PM table: %s', (release, unknownPmTable) => {
  const entry = { faults: { unknownPmTable } };

  it('an idle watch wakes no core', async () => {
    const { seen } = await observe(trialOf({ cores: [] }), release, entry, EVERY_CPU);
    expect([...seen.woken]).toEqual([]);
  });

  it.each([0, 2])(
    'core %i sleeps through the rests of stop-and-go, and no more is left out than that needs',
    async (core) => {
      const { seen, beat } = await observe(stopAndGo(core), release, entry);
      expect(seen.rests).toBeGreaterThan(4);
      expect([...seen.woken]).toEqual([]);
      const unread = beat.cores.filter(({ frequencyMhz }) => frequencyMhz === null).map((reading) => reading.core);
      expect(unread).toEqual(release.startsWith('5') ? [core] : []);
      expect(beat.packagePowerWatts === null).toBe(unknownPmTable && core === 0);
    },
  );
});

describe('the agent', () => {
  it('leaves both threads of a core before it has trial offsets, and stays away in the idle watch after', async () => {
    const { rig, machine, open, perform } = startBench();
    const moves = [];
    const keepOff = async (cpus) => void moves.push({ cpus, offsets: machine.offsets() });
    const worker = await open({ ...rig.host, processes: { ...rig.host.processes, keepOff } });
    await perform(worker, trialOf());
    await perform(worker, trialOf({ cores: [] }));
    expect(moves).toEqual([{ cpus: threadsOf(2), offsets: BASELINE }]);
  });

  it('wakes no core in an idle watch with any of its loops', async () => {
    const rack = await startRack([]);
    onTestFinished(() => rack.stop());
    const { rig } = startBench({ entry: { faults: { unknownPmTable: true } }, speed: 5 });
    const { host, seen } = watch(rig.host, '5.10.0-28-amd64');
    const identity = { name: 'a', labels: {}, emulated: true };
    const settings = { stateDirectory: STATE_DIRECTORY, limits: Limits.parse({}), log: quietLog };
    const agent = new Agent({ ...identity, ...settings, host, natsUrl: async () => rack.natsUrl });
    onTestFinished(() => agent.stop());
    await agent.start();
    const options = { cores: [2], seconds: 1, idleSeconds: 3600 };
    await eventually(async () => expect((await rack.api.get('hosts')).hosts).toMatchObject([{ online: true }]));
    await rack.api.request('POST', 'stress-runs', { hosts: 'a', options });
    await eventually(() => expect(seen.isIdleWatch).toBe(true));
    Object.assign(seen, { asleep: EVERY_CPU, heartbeats: 0 });
    await eventually(() => expect(seen.heartbeats).toBeGreaterThan(2));
    expect({ isIdleWatch: seen.isIdleWatch, woken: [...seen.woken] }).toEqual({ isIdleWatch: true, woken: [] });
  });
});
