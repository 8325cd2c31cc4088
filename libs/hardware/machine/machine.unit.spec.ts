import { describe, expect, it } from 'vitest';
import { MemoryHost } from '../host/memory-host.fixture.ts';
import { contextOf } from './context.ts';
import { hostWith, type Layout, upTo } from './machine.fixture.ts';
import { readBootId, readMachine } from './machine.ts';

const column = async (layout: Layout, field: string) =>
  (await readMachine(hostWith(layout))).cores.map((c) => c[field]);

describe('topology', () => {
  it('keeps Linux core ids, and finds siblings, CCDs and V-Cache', async () => {
    const { cores } = await readMachine(hostWith({ l3s: [{ cores: [0, 1], sizeMib: 96 }, { cores: [8, 9] }] }));
    expect(cores[1]).toEqual({ core: 1, package: 0, ccd: 0, cpus: [1, 5], vcache: true, slot: null });
    expect(cores[2]).toEqual({ core: 8, package: 0, ccd: 1, cpus: [2, 6], vcache: false, slot: null });
  });

  it('counts two L3s as one CCD on Zen 2', async () => {
    const l3s = [0, 4, 8, 12].map((first) => ({ cores: upTo(2, first) }));
    expect(await column({ family: 0x17, model: 0x71, l3s }, 'ccd')).toEqual([0, 0, 0, 0, 1, 1, 1, 1]);
  });

  it("does not call an Intel CPU's large L3 V-Cache", async () => {
    expect(await column({ vendor: 'GenuineIntel', l3s: [{ cores: [0], sizeMib: 105 }] }, 'vcache')).toEqual([false]);
  });

  it('shifts the ids that a later package or die repeats', async () => {
    const sockets = [0, 1].map((socket) => ({ cores: [0, 1, 4], package: socket }));
    expect(await column({ l3s: sockets }, 'core')).toEqual([0, 1, 4, 5, 6, 9]);
    expect(await column({ l3s: sockets }, 'ccd')).toEqual([0, 0, 0, 1, 1, 1]);
    expect(await column({ l3s: [{ cores: [0, 1] }, { cores: [0, 1] }] }, 'core')).toEqual([0, 1, 2, 3]);
  });

  it('numbers the cores itself where firmware gives no usable ids', async () => {
    expect(await column({ l3s: [{ cores: [-1, -1, -1] }] }, 'core')).toEqual([0, 1, 2]);
    expect(await column({ l3s: [{ cores: [9000, 9040] }] }, 'core')).toEqual([0, 1]);
  });

  it('leaves offline CPUs out of the cores, and lists them', async () => {
    const machine = await readMachine(hostWith({ l3s: [{ cores: [0, 1, 2] }], offline: [1, 4, 5] }));
    expect(machine.cores.map((core) => core.cpus)).toEqual([[0, 3], [2]]);
    expect(machine.offlineCpus).toEqual([1, 4, 5]);
  });

  it('reads an arm64 host that has nothing but a bare cpuinfo', async () => {
    const block = (cpu) => `processor\t: ${cpu}\nFeatures\t: fp asimd\nCPU implementer\t: 0x41\nCPU part\t: 0xd0c\n\n`;
    const machine = await readMachine(new MemoryHost().put({ '/proc/cpuinfo': block(0) + block(1) }));
    expect(machine.cpu).toMatchObject({ brand: expect.stringContaining('0xd0c'), family: null, microcode: null });
    expect(machine.cpu.flags.has('asimd')).toBe(true);
    expect(machine).toMatchObject({ board: null, bios: null, cores: [{ cpus: [0] }, { core: 1, cpus: [1] }] });
  });
});

it('treats a DMI placeholder as absent', async () => {
  const dmi = { board_vendor: 'ASRock\n', board_name: 'B650M Pro RS\n', bios_version: 'Default string\n' };
  const host = hostWith({ l3s: [{ cores: [0] }] }).put(dmi, '/sys/class/dmi/id/');
  expect(await readMachine(host)).toMatchObject({ board: 'ASRock B650M Pro RS', bios: null });
});

it('names the file without which a host cannot be read', async () => {
  await expect(readMachine(new MemoryHost())).rejects.toThrow(/\/proc\/cpuinfo \(ENOENT\)/);
  await expect(readBootId(new MemoryHost().put({ '/proc/sys/kernel/random/boot_id': '\n' }))).rejects.toThrow(/empty/);
});

describe("a context's id", () => {
  const pboLimits = { pptWatts: 142, tdcAmps: 95, edcAmps: 140, temperatureCelsius: null };
  const parts = { cpu: 'c', board: 'b', bios: '1', microcode: null, smuFirmware: 's', baseline: { 0: -5 }, pboLimits };
  const reversed = (value) => Object.fromEntries(Object.entries(value).reverse());

  it('depends on neither key order nor an earlier id', () => {
    const shuffled = reversed({ ...parts, id: 'old', pboLimits: reversed(pboLimits) });
    expect(contextOf(shuffled)).toEqual(contextOf(parts));
  });

  it('changes with every part', () => {
    const changes = [{}, { cpu: 'x' }, { board: null }, { bios: '2' }, { microcode: 'x' }, { smuFirmware: 'x' }];
    const all = [...changes, { baseline: { 0: -6 } }, { pboLimits: { ...pboLimits, edcAmps: 141 } }];
    expect(new Set(all.map((change) => contextOf({ ...parts, ...change }).id)).size).toBe(all.length);
  });

  it('stays the same between releases, since stored evidence carries it', () => {
    expect(contextOf(parts).id).toBe('a6657cc72849fdb6');
  });
});
