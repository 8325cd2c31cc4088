import { describe, expect, it } from 'vitest';
import { requestSpreadVolts } from '#libs/emulator';
import { type Host, measureSensors, openSensors, openSmu, readMachine, readMemory } from '#libs/hardware';
import { spawnMprime, specOf, startMachine, uniformSpec } from '../../libs/emulator/emulator.fixture.ts';
import { cpuModels } from '../../libs/emulator/fleet/cpu-models.ts';
import { showsRequests } from '../../libs/simulation/emulated-chip.ts';

/** A 7700X with a light load on core 2, which notes the CPUs whose MSRs are read. */
async function loaded(entry: object = {}) {
  const rig = startMachine(uniformSpec({}, {}, { cpu: '7700X', ...entry }));
  const woken = new Set<string>();
  const { files } = rig.host;
  const note =
    (read) =>
    (path, ...rest) => {
      if (/\/msr$|energy_uj$/.test(path) && rest[1] !== 0) woken.add(path);
      return read(path, ...rest);
    };
  const host: Host = { ...rig.host, files: { ...files, readAt: note(files.readAt), readText: note(files.readText) } };
  const machine = await readMachine(host);
  const { readPmTable } = await openSmu(host, machine);
  const sensors = await openSensors(host, machine, readPmTable);
  await spawnMprime(host, 2);
  await host.clock.sleep(30_000);
  woken.clear();
  const measure = (inTrial = false) => measureSensors(host, machine, { readPmTable, isTrialRunning: () => inTrial });
  return { host, sensors, woken, measure, readPmTable };
}

const SPREAD_VOLTS = requestSpreadVolts(uniformSpec({}, {}, { cpu: '7700X' })).get(2);

describe('an emulated host under load', () => {
  it('is measured as the model says, with nothing missing', async () => {
    const { cores, ...report } = await (await loaded()).measure();
    const [volts, idleWatts] = [0.45 + 0.15 * 5.4, 0.14 * 0.78 ** 2 * 2.2];
    const watts = 0.9 * volts ** 2 * 5.4;
    expect(cores[2]).toMatchObject({ usagePercent: 100, frequencyMhz: 5400, stretchPercent: 0 });
    expect(cores[2].voltageVolts).toBeCloseTo(volts + SPREAD_VOLTS, 1);
    expect(cores[2].powerWatts).toBeCloseTo(watts, 1);
    expect(cores[3]).toMatchObject({ usagePercent: 1, stretchPercent: null, powerWatts: 0.19 });
    expect(report).toMatchObject({ bclkMhz: 100, coreVoltageVolts: expect.closeTo(volts, 1), gaps: [] });
    expect(report.packagePowerWatts).toBeCloseTo(18 + watts + 7 * idleWatts, 1);
    expect(new Set(cores.map((core) => core.ranking)).size).toBe(7);
  });

  it('has less voltage, power and heat at a deeper offset', async () => {
    const [stock, tuned] = [await (await loaded()).measure(), await (await loaded({ baseline: -25 })).measure()];
    expect(stock.cores[2].voltageVolts - tuned.cores[2].voltageVolts).toBeCloseTo(0.1, 2);
    expect(tuned.cores[2].powerWatts / stock.cores[2].powerWatts).toBeCloseTo((1.16 / 1.26) ** 2, 2);
    expect(tuned.temperatureCelsius).toBeLessThan(stock.temperatureCelsius);
  });

  it.for([
    [-20, 8],
    [-19, 0],
  ])('that stretches from -20 shows at %i a stretch of %i percent', async ([baseline, percent]) => {
    const { measure } = await loaded({ baseline, faults: { stretchPercent: 8, stretchFromOffset: -20 } });
    expect((await measure()).cores[2].stretchPercent).toBe(percent);
  });

  it('has no core woken by a heartbeat or a voltage', async () => {
    const { host, sensors, woken } = await loaded();
    await sensors.telemetry();
    await host.clock.sleep(2000);
    const { cores, packagePowerWatts } = await sensors.telemetry();
    expect([cores[2].usagePercent, await sensors.coreVoltageVolts(2)]).toEqual([
      100,
      expect.closeTo(1.26 + SPREAD_VOLTS, 1),
    ]);
    expect(packagePowerWatts).toBeGreaterThan(25);
    expect([...woken]).toEqual([]);
  });

  it('gives the request of its busy core alone', async () => {
    const requests = await (await loaded()).sensors.requestVolts();
    expect([...requests]).toEqual([[2, expect.closeTo(1.26 + SPREAD_VOLTS, 1)]]);
  });

  it.for([{ cpu: '7950X' }, { faults: { unknownPmTable: true } }])(
    'gives no request where the table is a guess or unknown: %j',
    async (entry) => {
      const { sensors } = await loaded(entry);
      expect([(await sensors.requestVolts()).size, await sensors.coreVoltageVolts(2)]).toEqual([0, expect.any(Number)]);
    },
  );

  it.for([
    [{}, -20],
    [{ inertOffsets: true }, 0],
    [{ swappedCores: [2, 5] }, -10],
  ])('with the faults %j reads its offsets back, and runs core 2 at %i', async ([faults, offset]) => {
    const { host, sensors } = await loaded({ faults });
    const { curve } = await openSmu(host, await readMachine(host));
    const before = (await sensors.requestVolts()).get(2);
    await curve.write({ 2: -20, 5: -10 });
    expect(await curve.read()).toMatchObject({ 2: -20, 5: -10 });
    expect((await sensors.requestVolts()).get(2) - before).toBeCloseTo(0.004 * offset, 2);
  });

  it.for(cpuModels().filter(({ generation }) => generation !== null))(
    'gives requests where a simulation does: $name',
    async ({ name: cpu }) => {
      const { sensors } = await loaded({ cpu });
      expect((await sensors.requestVolts()).size > 0).toBe(showsRequests(specOf({ cpu })));
    },
  );

  it('has only its busy core read during a trial', async () => {
    const { measure, woken } = await loaded();
    const { cores, gaps, packagePowerWatts } = await measure(true);
    expect([...woken]).toEqual(['/dev/cpu/2/msr']);
    expect([cores[2].stretchPercent, cores[3].powerWatts]).toEqual([0, 0.19]);
    expect(packagePowerWatts).toBeGreaterThan(25);
    expect(gaps.map(({ feature }) => feature)).toEqual(['idle-core-counters']);
  });

  it('has its energy added up across two wraps', async () => {
    const { host, sensors } = await loaded();
    const meter = sensors.packageEnergyMeter();
    await meter.sample();
    for (let window = 0; window < 100; window++) await host.clock.sleep(30_000).then(() => meter.sample());
    const { packagePowerWatts } = await sensors.telemetry();
    expect(meter.total().seconds).toBe(3000);
    expect(meter.total().joules / 3000).toBeCloseTo(packagePowerWatts, 1);
  });

  it('shows two modules, with their profiles, at the clock of the PM table', async () => {
    const { host, readPmTable } = await loaded();
    const memory = await readMemory(host, (await readPmTable()).clocks);
    const profiles = [{ rateMts: 4800 }, ...['EXPO', 'XMP'].map((kind) => ({ kind, rateMts: 6000, vddVolts: 1.35 }))];
    expect(memory).toMatchObject({
      slots: 4,
      dimms: [{ runningMts: 6000 }, { runningMts: 6000 }],
      modules: [{ address: '1-0051', profiles }, { address: '1-0053' }],
      controller: { mclkMhz: 3000, ratio: '1:1' },
      gaps: [],
    });
  });
});
