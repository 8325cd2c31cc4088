import { describe, expect, it, vi } from 'vitest';
import { OPERATIONS, parseInput } from '#libs/contracts';
import { openRecording } from '#libs/hardware';
import { POWER_HANDLERS, PowerMonitor } from '#libs/power';
import { turnsOfTheEventLoop } from '../../libs/emulator/emulator.fixture.ts';
import { folderOf, inlineFiles } from '../../libs/hardware/host/recording/recording.fixture.ts';
import { powerBench } from '../support/power-bench.ts';

const [XEON, GRACE] = ['xeon-tpmi', 'grace-hopper'];
const ZONE = '/sys/class/powercap/intel-rapl:0';
const GPU = '00000009:01:00.0';

describe('RAPL', () => {
  it('gives the same power in the window in which its counter wraps', async () => {
    const { values, machine } = powerBench(XEON);
    const query = { target: { zones: ['package-0'] }, measuring: { windowSeconds: 5 } };
    const counter = () => Number(machine.readFile(`${ZONE}/energy_uj`));
    const [start, first] = [counter(), await values('power.rapl_power', query)];
    expect(first[0]).toBeGreaterThan(5);
    while (counter() >= start) expect(await values('power.rapl_power', query)).toEqual(first);
  });

  it('limits the packages, and a subzone only if it is named', async () => {
    const { set, readings } = powerBench(XEON);
    await set(
      ['power.rapl_long_term_limit', 90],
      ['power.rapl_long_term_limit', 20, { target: { zones: ['dram'], packages: 1 } }],
    );
    expect(await readings('power.rapl_long_term_limit')).toEqual([
      { name: 'package-0', value: 90 },
      { name: 'package-0/dram', value: 0 },
      { name: 'package-1', value: 90 },
      { name: 'package-1/dram', value: 20 },
    ]);
  });

  it('takes what the register rounds a value to for that value', async () => {
    const { set } = powerBench(XEON);
    const change = () => set(['power.rapl_long_term_limit', 100.1], ['power.rapl_long_term_window', '28s']);
    expect((await change()).changes.map(({ value }) => value)).toEqual([100, 100, 27.983872, 27.983872]);
    expect((await change()).changes.filter(({ differs }) => differs)).toEqual([]);
  });
});

it.for([
  [XEON, 'power.rapl_long_term_limit', 0, {}, 'at least 1W'],
  [XEON, 'power.rapl_long_term_limit', '5kW', {}, 'to 4095.875W'],
  [XEON, 'power.rapl_long_term_limit', 90, { cpus: 0 }, 'cannot be chosen by CPUs'],
  [XEON, 'power.rapl_long_term_limit', 90, { packages: 2 }, 'selects no RAPL zone'],
  [XEON, 'power.rapl_long_term_limit', 90, { zones: ['psys'] }, 'Choose from package-0, package-0/dram'],
  [XEON, 'power.rapl_enabled', 'on', { zones: ['dram'] }, 'its limit is 0W'],
  [XEON, 'power.gpu_limit', 300, {}, 'is not supported'],
  ['5600X', 'power.rapl_long_term_limit', 60, {}, 'pbo set'],
  [GRACE, 'power.socket_cap', 99, {}, 'from 100W to 300W'],
  [GRACE, 'power.socket_cap', 150, { meters: ['cpu'] }, 'is not supported'],
  [GRACE, 'power.meter_interval', '100ms', {}, 'only 50ms or 1s'],
  [GRACE, 'power.module_limit', 1001, {}, 'from 200W to 1000W'],
  [GRACE, 'power.gpu_limit', 300, { gpus: ['1'] }, 'no GPU "1"'],
] as const)('a %s refuses %s = %s for %j', async ([cpu, id, value, target, why]) => {
  await expect(async () => powerBench(cpu).set([id, value, { target }])).rejects.toThrow(why);
});

describe('a Grace Hopper', () => {
  it('has estimates, each marked as one', async () => {
    const { run, set } = powerBench(GRACE);
    await set(['power.module_limit', 500]);
    const { power, mechanisms } = await run('power.info', {
      measuring: { dramBandwidth: 500, dramConfig: '128GB-4266' },
    });
    const name = 'Grace Power Socket 0';
    const socketWatts = power.meter_power.find((meter) => meter.name === name).value;
    expect(power.dram_power_estimate).toEqual([{ name, value: 16.78 }]);
    expect(power.net_power_estimate).toContainEqual({ name, value: expect.closeTo(0.85 * socketWatts, 1) });
    expect(power.steering_target_estimate).toEqual([{ name: GPU, value: expect.closeTo(500 - socketWatts, 1) }]);
    const estimates = Object.keys(power).filter((key) => mechanisms.power[key] === 'estimate');
    expect(estimates).toEqual(Object.keys(power).filter((key) => key.endsWith('_estimate')));
  });

  it('has trip points by their type, and absolute GPU limits', async () => {
    const { thermal } = await powerBench(GRACE).run('thermal.info');
    expect(thermal).toMatchObject({
      passive_trip: [{ name: 'acpitz-0', value: 95 }],
      critical_trip: [{ value: 104 }],
      gpu_slowdown: [{ name: GPU, value: 89 }],
    });
  });

  it("has its GPU's limits put back when a later write fails", async () => {
    const { set, values } = powerBench(GRACE, { faults: { refuseWrites: ['power1_cap'] } });
    const change = set(['power.gpu_limit', 400], ['power.module_limit', 600], ['power.socket_cap', 200]);
    await expect(change).rejects.toThrow(/EIO.*All is as it was before/);
    expect([await values('power.gpu_limit'), await values('power.module_limit')]).toEqual([[900], [1000]]);
  });

  it('says why nvidia-smi failed, and gives the rest', async () => {
    const { power, gaps } = await powerBench(GRACE, { faults: { missingDriver: true } }).run('power.info');
    expect(power.meter_power).toHaveLength(4);
    expect(gaps).toMatchObject([{ reason: expect.stringContaining("couldn't communicate") }]);
  });
});

it("a recording's meter is found under device/, and again after it has moved", async () => {
  const meter = (n: number, label: string) =>
    Object.entries({ oem_info: label, average_interval: 50, cap: 250e6, cap_min: 100e6, cap_max: 250e6 }).map(
      ([name, value]) => [`/sys/class/hwmon/hwmon${n}/device/power1_${name}`, value],
    );
  const files = Object.fromEntries([...meter(1, 'Grace Power Socket 0'), ...meter(2, 'Grace Power Socket 1')]);
  const real = openRecording(
    folderOf({ 'proc/cpuinfo': 'processor : 0\n', 'sys/inlinefiles.txt': inlineFiles(files) }),
  );
  let isSwapped = false;
  const now = (path: string) => (isSwapped ? path.replace(/hwmon(\d)/, (_, n) => `hwmon${3 - n}`) : path);
  const host = {
    ...real,
    files: {
      list: (path) => real.files.list(path),
      readText: (path) => real.files.readText(now(path)),
      async write(path, data) {
        await real.files.write(now(path), data);
        isSwapped ||= path.endsWith('interval');
      },
    },
  };
  const settings = Object.entries({ meter_interval: '1s', socket_cap: 120 }).map(([name, value]) => ({
    property: `power.${name}`,
    value,
    target: { packages: 0 },
  }));
  await POWER_HANDLERS['settings.set']({ host }, parseInput(OPERATIONS['settings.set'].input, { settings }));
  const caps = [1, 2].map((n) => real.files.readText(`/sys/class/hwmon/hwmon${n}/device/power1_cap`));
  expect(await Promise.all(caps)).toEqual(['120000000\n', '250000000\n']);
});

describe('telemetry', () => {
  async function beats(monitor: PowerMonitor, count: number) {
    for (let beat = 1; beat < count; beat++) {
      await monitor.read();
      await turnsOfTheEventLoop();
    }
    return monitor.read();
  }

  it('runs nvidia-smi once in fifteen heartbeats', async () => {
    const { host } = powerBench(GRACE);
    const spawn = vi.spyOn(host.processes, 'spawn');
    const { draws } = await beats(new PowerMonitor(host), 30);
    expect(spawn).toHaveBeenCalledTimes(2);
    expect(draws).toContainEqual({ source: 'gpu', name: GPU, watts: 78, limitWatts: 900 });
  });

  it('goes on without the GPU once nvidia-smi hangs', async () => {
    const { host } = powerBench(GRACE);
    const monitor = new PowerMonitor(host);
    await beats(monitor, 3);
    const spawn = vi.spyOn(host.processes, 'spawn').mockReturnValue(new Promise(() => {}));
    const { draws } = await beats(monitor, 45);
    expect(draws.map(({ source }) => source)).toEqual(Array(4).fill('meter'));
    expect(spawn).toHaveBeenCalledTimes(1);
  });

  it("shows a RAPL limit only where it applies, and leaves a Ryzen's counter alone", async () => {
    const { draws } = await beats(new PowerMonitor(powerBench(XEON).host), 3);
    expect(draws.slice(0, 2)).toEqual([
      { source: 'rapl', name: 'package-0', watts: expect.any(Number), limitWatts: 150 },
      { source: 'rapl', name: 'package-0/dram', watts: expect.any(Number), limitWatts: null },
    ]);
    expect(await beats(new PowerMonitor(powerBench('5600X').host), 3)).toBeUndefined();
  });
});
