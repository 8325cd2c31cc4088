import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Dimm, SpdProfile } from '#libs/contracts';
import { MemoryHost } from '../host/memory-host.fixture.ts';
import { formatDmiRecords, parseDmiRecords } from './dmi-records.ts';
import { describeDmiMemory } from './dmidecode.ts';
import { readMemory } from './memory.ts';
import { anonymousSpd, decodeSpd, spdCrc } from './spd.ts';

const SEEDED = { seed: 5118, numRuns: 300 };

const device = (fields: Record<string, string>) => [
  'Handle 0x0040, DMI type 17, 92 bytes',
  'Memory Device',
  ...Object.entries({ Size: '16 GB', Locator: 'A1', ...fields }).map(([key, value]) => `\t${key}: ${value}`),
  '',
];
const dimmsOf = (lines: string[]) => describeDmiMemory(parseDmiRecords(lines)).dimms;
const DUMP = [
  ...device({ 'Serial Number': 'SECRET01', Speed: '5600 MT/s', 'Part Number': 'KIT-1', Rank: '1' }),
  ...device({ Size: '48 GB', 'Asset Tag': 'SECRET02', 'Configured Memory Speed': '6400 MT/s' }),
];

/** DDR5-5600 46-45-45-90-135. */
function image() {
  const bytes = Buffer.alloc(1024);
  bytes[2] = 0x12;
  bytes.writeUInt16LE(357, 20);
  for (const [index, time] of [16_000, 16_000, 16_000, 32_000, 48_000, 30_000, 295, 160, 130].entries()) {
    bytes.writeUInt16LE(time, 30 + 2 * index);
  }
  bytes.writeUInt16LE(spdCrc(bytes.subarray(0, 510)), 510);
  bytes.set([0x80, 0xce], 512);
  bytes.write('KIT-1', 521);
  return bytes;
}

describe("dmidecode's output", () => {
  it.each([
    ['16384 MB', 16_384],
    ['16 GiB', 16_384],
    ['512 MiB', 512],
    ['1 TB', 1_048_576],
  ])('gives a size of %s in MiB', (Size, sizeMib) => {
    expect(dimmsOf(device({ Size, 'Volatile Size': '1 GB' }))).toMatchObject([{ sizeMib }]);
  });

  it('is read with the old key and unit, and with Windows line ends', () => {
    const lines = device({ 'Configured Clock Speed': '3200 MHz', Speed: 'Unknown' }).map((line) => `${line}\r`);
    expect(dimmsOf(lines)).toMatchObject([{ runningMts: 3200, ratedMts: null }]);
  });

  it("does not count the firmware's flash chip as a slot", () => {
    expect(describeDmiMemory(parseDmiRecords(device({ Type: 'Flash' })))).toMatchObject({ slots: null, dimms: [] });
  });

  it('gives only whole modules when it is cut short anywhere', () => {
    const [text, whole] = [DUMP.join('\n'), dimmsOf(DUMP)];
    for (let length = 0; length < text.length; length++) {
      const dimms = dimmsOf(
        text
          .slice(0, length)
          .match(/.*\n|.+/g)
          ?.map((line) => line.replace('\n', '')) ?? [],
      );
      expect(dimms).toEqual(whole.slice(0, dimms.length));
    }
  });

  it('neither throws nor lets a serial number through when it is garbled', () => {
    const edit = fc.tuple(fc.nat(), fc.nat(12), fc.string({ unit: 'binary', maxLength: 4 }));
    fc.assert(
      fc.property(fc.array(edit, { maxLength: 6 }), (edits) => {
        const lines = [...DUMP];
        for (const [at, cut, noise] of edits) {
          const line = lines[at % lines.length];
          const column = (at >> 8) % (line.length + 1);
          lines[at % lines.length] = line.slice(0, column) + noise + line.slice(column + cut);
        }
        for (const dimm of dimmsOf(lines)) Dimm.parse(dimm);
        expect(formatDmiRecords(parseDmiRecords(lines)).join()).not.toContain('SECRET');
      }),
      SEEDED,
    );
  });
});

describe('an SPD image', () => {
  it('has its CAS latency rounded up to even', () => {
    expect(decodeSpd(image())).toMatchObject({
      manufacturer: 'Samsung',
      partNumber: 'KIT-1',
      profiles: [{ kind: 'JEDEC', rateMts: 5600, clocks: { cl: 46, rcd: 45, rp: 45, ras: 90, rc: 135, wr: 84 } }],
    });
  });

  it('gives nothing when it is cut short', () => {
    for (let length = 0; length < 1024; length++) expect(decodeSpd(image().subarray(0, length))).toBeNull();
  });

  it('gives no timings once a byte of their block is wrong', () => {
    fc.assert(
      fc.property(fc.nat(511), fc.integer({ min: 1, max: 255 }), (at, flips) => {
        const bytes = image();
        bytes[at] ^= flips;
        expect(decodeSpd(bytes)?.profiles ?? []).toEqual([]);
      }),
      SEEDED,
    );
  });

  it('of any bytes, even with right checksums, gives only well-formed profiles, and the same once anonymous', () => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 1024, maxLength: 1024 }), (noise) => {
        const bytes = Buffer.from(noise);
        bytes[2] = 0x12;
        bytes.set([0x0c, 0x4a], 640);
        for (const highByteOfCycle of [21, 710]) bytes[highByteOfCycle] &= 3;
        for (const [start, crcAt] of [
          [0, 510],
          [704, 766],
        ])
          bytes.writeUInt16LE(spdCrc(bytes.subarray(start, crcAt)), crcAt);
        for (const profile of decodeSpd(bytes).profiles) SpdProfile.parse(profile);
        const anonymous = anonymousSpd(bytes);
        expect(decodeSpd(anonymous)).toEqual(decodeSpd(bytes));
        expect([...anonymous.subarray(514, 521), ...anonymous.subarray(551, 640)].some(Boolean)).toBe(false);
      }),
      { ...SEEDED, numRuns: 100 },
    );
  });
});

describe("a host's memory", () => {
  const hub = (number: number, files: object) => (host: MemoryHost) =>
    host.put(
      { name: 'spd5118\n', temp1_input: 41_250, temp1_crit_alarm: 0, ...files },
      `/sys/class/hwmon/hwmon${number}/`,
    );

  function userHost() {
    const host = new MemoryHost();
    const spawn = async ({ onLine }) => {
      onLine('/sys/firmware/dmi/tables/smbios_entry_point: Permission denied');
      return { exited: Promise.resolve({ code: 1, signal: null }) };
    };
    Object.assign(host.processes, { find: async (name) => (name.startsWith('/usr/sbin') ? name : null), spawn });
    Object.assign(host.clock, { sleep: () => new Promise(() => {}) });
    return host;
  }

  it('is read as far as it can be without root, and with one module unreadable', async () => {
    const host = hub(2, {})(hub(1, { 'device/eeprom': image() })(userHost()));
    const { modules, gaps, controller } = await readMemory(host, null);
    expect(modules).toMatchObject([
      { temperatureCelsius: 41.25, partNumber: 'KIT-1' },
      { temperatureCelsius: 41.25, profiles: [] },
    ]);
    expect(controller).toBeNull();
    expect(gaps.map(({ feature }) => feature)).toEqual(['dimms', 'spd', 'memory-clocks']);
    expect(gaps[0].remedy).toBe('Run as root.');
    expect(host.reads.join()).not.toContain('alarm');
  });

  it.each([
    [3000, '1:1'],
    [1500, '1:2'],
    [2000, null],
    [null, null],
  ])('with UCLK at %s and MCLK at 3000 has the ratio %s, whatever FCLK is', async (uclkMhz, ratio) => {
    const { controller } = await readMemory(userHost(), { fclkMhz: 2000, uclkMhz, mclkMhz: 3000 });
    expect(controller.ratio).toBe(ratio);
  });
});
