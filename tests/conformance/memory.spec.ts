import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { createLinuxHost, readMemory } from '#libs/hardware';
import { MemoryHost } from '../../libs/hardware/host/memory-host.fixture.ts';
import { readMachine } from '../../libs/hardware/machine/machine.ts';
import { formatDmiRecords, parseDmiRecords } from '../../libs/hardware/memory/dmi-records.ts';
import { describeDmiMemory } from '../../libs/hardware/memory/dmidecode.ts';
import { decodeSpd, spdCrc } from '../../libs/hardware/memory/spd.ts';
import { estimateBclkMhz } from '../../libs/hardware/sensors/bclk.ts';
import { tempDirectory } from '../support/cli.ts';
import { needShared, shared } from '../support/requirements.ts';

const sample = (name: string) => readFileSync(shared('samples', 'hardware', name));

beforeEach(needShared);

it("reads a real board's dmidecode, and the same from what a snapshot keeps of it", async () => {
  const records = parseDmiRecords(sample('dmidecode-7600x-b650m-ddr5.txt').toString().split('\n'));
  const dimm = (channel: string) => ({
    locator: 'DIMM 1',
    bank: `P0 CHANNEL ${channel}`,
    sizeMib: 32_768,
    type: 'DDR5',
    manufacturer: 'Corsair',
    partNumber: 'CMK64GX5M2B6000Z30',
    ranks: 2,
    ratedMts: 4800,
    runningMts: 6000,
    configuredVolts: 1.1,
  });
  const known = { slots: 4, errorCorrection: 'None', agesa: 'ComboAM5PI 1.1.0.0', dimms: [dimm('A'), dimm('B')] };
  const folder = tempDirectory();
  const script = `#!/bin/sh\ncat '${shared('samples', 'hardware', 'dmidecode-7600x-b650m-ddr5.txt')}'\n`;
  writeFileSync(join(folder, 'dmidecode'), script, { mode: 0o755 });
  vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await readMemory(createLinuxHost({ root: folder }), null)).toMatchObject(known);
  expect(describeDmiMemory(parseDmiRecords(formatDmiRecords(records)))).toEqual(known);
});

it("decodes a real module's JEDEC, EXPO and XMP profiles", () => {
  const image = sample('spd-ddr5-6000-expo-xmp.bin');
  const fast = { cyclePs: 333, rateMts: 6000, clocks: { cl: 38, rcd: 38, rp: 38, ras: 78, rc: 116 }, vddVolts: 1.25 };
  const slow = { cyclePs: 357, rateMts: 5600, clocks: { cl: 40 }, vddVolts: 1.2, vddqVolts: 1.2, vppVolts: 1.8 };
  expect([spdCrc(image.subarray(0, 510)), spdCrc(image.subarray(832, 958))]).toEqual([0x8021, 0x9fe2]);
  expect(decodeSpd(image)).toMatchObject({
    manufacturer: 'Team Group',
    partNumber: 'UD5-6000',
    damaged: [],
    profiles: [
      {
        kind: 'JEDEC',
        cyclePs: 416,
        rateMts: 4800,
        clocks: { cl: 40, rcd: 40, rp: 40, ras: 77, rc: 117, wr: 72 },
        refreshNs: { rfc1: 295, rfc2: 160, rfcSb: 130 },
      },
      { kind: 'EXPO', number: 1, ...fast },
      { kind: 'EXPO', number: 2, ...slow },
      { kind: 'XMP', number: 1, ...fast },
      { kind: 'XMP', number: 2, ...slow },
    ],
  });
});

it("estimates BCLK from a real 5900X's cpuinfo", async () => {
  const firstPstate = Buffer.from(BigUint64Array.of(0x894n).buffer);
  const host = new MemoryHost().put({ '/proc/cpuinfo': sample('cpuinfo-5900x.txt'), '/dev/cpu/0/msr': firstPstate });
  expect(await estimateBclkMhz(host, (await readMachine(host)).cpu, 0)).toBe(100);
});
