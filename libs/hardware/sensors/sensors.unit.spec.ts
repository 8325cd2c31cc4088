import { describe, expect, it } from 'vitest';
import { hostWith } from '../machine/machine.fixture.ts';
import { readMachine } from '../machine/machine.ts';
import { openSensors } from './open-sensors.ts';

const twoCcds = (layout = {}) => hostWith({ l3s: [{ cores: [0] }, { cores: [8] }], ...layout });
const sensorsOf = async (host) => openSensors(host, await readMachine(host));

function addHwmon(host, number: number, name: string, celsius: Record<string, number>) {
  const directory = `/sys/class/hwmon/hwmon${number}/`;
  for (const [index, [label, value]] of Object.entries(celsius).entries()) {
    host.put({ [`temp${index + 1}_label`]: `${label}\n`, [`temp${index + 1}_input`]: value * 1000 }, directory);
  }
  return host.put({ name: `${name}\n` }, directory);
}

describe('telemetry', () => {
  it('finds temperatures by driver name and label', async () => {
    const host = addHwmon(twoCcds(), 0, 'nvme', { Composite: 30 });
    addHwmon(host, 11, 'k10temp', { Tctl: 61.25, Tccd1: 55, Tccd2: 58 });
    host.put({ '/sys/devices/system/cpu/cpu0/cpufreq/scaling_cur_freq': 4_850_123 });
    expect(await (await sensorsOf(host)).telemetry()).toMatchObject({
      temperatureCelsius: 61.25,
      ccds: [
        { ccd: 0, temperatureCelsius: 55 },
        { ccd: 1, temperatureCelsius: 58 },
      ],
      cores: [
        { core: 0, frequencyMhz: 4850 },
        { core: 8, frequencyMhz: null },
      ],
    });
  });

  it('reads one file for the control temperature', async () => {
    const host = addHwmon(twoCcds(), 1, 'zenpower', { Tdie: 50, Tctl: 60, Tccd1: 48 });
    const sensors = await sensorsOf(host);
    host.reads.length = 0;
    expect(await sensors.temperatureCelsius()).toBe(60);
    expect(host.reads).toHaveLength(1);
  });

  it('takes the hottest package', async () => {
    const host = addHwmon(twoCcds(), 1, 'coretemp', { 'Package id 0': 50, 'Core 0': 99 });
    addHwmon(host, 2, 'coretemp', { 'Package id 1': 70 });
    expect(await (await sensorsOf(host)).temperatureCelsius()).toBe(70);
  });

  it('orders packages by bus address, and CCDs by those in use', async () => {
    const host = addHwmon(twoCcds(), 1, 'zenpower', { 'cpu1 Tctl': 70, 'cpu1 Tccd3': 68 });
    addHwmon(host, 2, 'zenpower', { 'cpu0 Tctl': 50, 'cpu0 Tccd3': 48 });
    host.links.set('/sys/class/hwmon/hwmon1/device', '/sys/devices/pci0000:00/0000:00:19.3');
    host.links.set('/sys/class/hwmon/hwmon2/device', '/sys/devices/pci0000:00/0000:00:18.3');
    expect((await (await sensorsOf(host)).telemetry()).ccds.map((ccd) => ccd.temperatureCelsius)).toEqual([48, 68]);
  });

  it.each(['0\n', '\n', 'N/A\n', '-49000\n', '255875\n'])('treats a temperature of %j as absent', async (text) => {
    const host = addHwmon(twoCcds(), 1, 'k10temp', { Tctl: 60 }).put({ '/sys/class/hwmon/hwmon1/temp1_input': text });
    expect(await (await sensorsOf(host)).temperatureCelsius()).toBeNull();
  });

  it('reports what a host lacks as absent, with a gap for each', async () => {
    const sensors = await sensorsOf(twoCcds());
    expect(sensors.gaps.map((gap) => gap.feature)).toEqual(['temperature', 'frequency', 'clock-stretch']);
    expect(await sensors.telemetry()).toMatchObject({ temperatureCelsius: null, ccds: [] });
    expect(sensors.stretchMeter(0)).toBeNull();
  });
});

describe('clock stretch', () => {
  const BASE_MHZ = 3700;

  /** A core that asks for 4700 MHz, sampled once a second. */
  async function measure(seconds: { mhz: number; busy?: number; stallMs?: number }[], family = 0x19) {
    const host = twoCcds({ family });
    const counters = { tsc: 2n ** 62n, mperf: 0n, aperf: 0n };
    let stallMs = 0;
    const read = (address: number) => {
      const pstate = family === 0x1a ? 0x4bf243acn : 0x4bf248bcn;
      const msrs = new Map([
        [0x10, counters.tsc],
        [0xe7, counters.mperf],
        [0xe8, counters.aperf],
        [0xc0010293, pstate],
      ]);
      if (address === 0xe7) host.timeMs += stallMs;
      return Buffer.from(BigUint64Array.of(msrs.get(address)).buffer);
    };
    const meter = (await sensorsOf(host.put({ '/dev/cpu/0/msr': { read } }))).stretchMeter(0);
    await meter.sample();
    for (const { mhz, busy = 1, ...rest } of seconds) {
      stallMs = rest.stallMs ?? 0;
      host.timeMs += 1000;
      counters.tsc += BigInt(BASE_MHZ * 1e6);
      counters.mperf += BigInt(BASE_MHZ * 1e6 * busy);
      counters.aperf += BigInt(mhz * 1e6 * busy);
      await meter.sample();
    }
    return meter.stretchPercent();
  }
  const warmUp = [{ mhz: 2000 }, { mhz: 3000 }];

  it.each([0x19, 0x1a])('shows on a core that is still above its base clock (family %i)', async (family) => {
    expect(await measure([...warmUp, { mhz: 4230 }], family)).toBe(10);
  });

  it('is zero on a healthy core, whatever it did while warming up', async () => {
    expect(await measure([...warmUp, { mhz: 4700 }])).toBe(0);
  });

  it('is unknown until there has been a busy window', async () => {
    expect(await measure([...warmUp, { mhz: 3000, busy: 0.5 }])).toBeNull();
  });

  it('ignores a window whose counters were read far apart', async () => {
    expect(await measure([...warmUp, { mhz: 4700 }, { mhz: 4000, stallMs: 200 }])).toBe(0);
  });
});
