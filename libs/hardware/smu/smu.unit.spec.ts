import { describe, expect, it } from 'vitest';
import { withSmu } from './mailbox.ts';
import { Chip, DRIVER, FULL, GRANITE_RIDGE, RAPHAEL, VERMEER } from './smu.fixture.ts';

describe('safety rule 6: only allow-listed commands reach the SMU', () => {
  it.each([
    ['a model next to Vermeer', { model: 0x22 }],
    ["another vendor's CPU with Vermeer's numbers", { vendor: 'GenuineIntel' }],
    ['an engineering sample', { brand: 'AMD Eng Sample: 100-000000059-52_48/38_N' }],
    ['a virtual machine', { flags: 'sse2 hypervisor' }],
    ['a CPU on which the driver disagrees', RAPHAEL.identity],
  ])('an unknown CPU gets no command: %s', async (_, layout) => {
    const chip = new Chip([FULL], VERMEER, layout).withTable(0x380905, 0x5d0, { 0: 142 });
    const smu = await chip.open();
    expect(smu.curve).toBeNull();
    expect(smu.gaps).toMatchObject([{ feature: 'curve-optimizer' }]);
    expect(await smu.readPboLimits()).toBeNull();
    expect(chip.host.writes).toEqual([]);
    expect(chip.host.reads).not.toContain(`${DRIVER}/pm_table`);
  });

  it.each([
    ['Pinnacle Ridge', 10, { family: 0x17, model: 0x08, brand: 'AMD Ryzen 7 2700X Eight-Core Processor' }],
    ['Fire Range', 23, { family: 0x1a, model: 0x44, brand: 'AMD Ryzen 9 9955HX 16-Core Processor' }],
    ['Chagall', 19, { family: 0x19, model: 0x08, brand: 'AMD Ryzen Threadripper PRO 5955WX 16-Cores' }],
  ])('%s is recognised, and gets no command without an opt-in', async (name, codename, identity) => {
    const chip = new Chip([FULL], { ...VERMEER, codename, identity });
    const smu = await chip.open();
    expect(smu.curve).toBeNull();
    expect(smu.gaps[0].reason).toContain(name);
    expect(chip.host.writes).toEqual([]);
  });

  it('the mailbox cannot send a command that is not on the list', async () => {
    const { host } = new Chip([FULL]);
    await expect(withSmu(host, {}, (smu) => smu.send('getCoreOffset', 0))).rejects.toThrow(/not allowed/);
    expect(host.writes).toEqual([]);
  });
});

describe('opening the SMU', () => {
  it('says how to get a missing driver', async () => {
    const chip = new Chip([FULL]);
    chip.host.drop(/ryzen_smu_drv/);
    expect(await chip.open()).toMatchObject({
      firmware: null,
      curve: null,
      gaps: [{ feature: 'curve-optimizer', remedy: expect.stringContaining('modprobe ryzen_smu') }],
    });
  });

  it('does not offer the driver as the remedy for a CPU that has no Curve Optimizer', async () => {
    const identity = { family: 0x17, model: 0x71, brand: 'AMD Ryzen 7 3700X 8-Core Processor' };
    const chip = new Chip([FULL], { ...VERMEER, identity });
    chip.host.drop(/ryzen_smu_drv/);
    const { gaps, capabilities } = await chip.open();
    expect(gaps).toMatchObject([{ reason: expect.stringContaining('not on Matisse') }]);
    expect(capabilities.find(({ feature }) => feature === 'power-limits').gap.remedy).toContain('modprobe');
  });

  it('asks for root where the driver is read-only, and still reads what it can', async () => {
    const chip = new Chip([FULL, FULL]).withTable(0x380805, 0x8f0, { 0: 142 });
    chip.host.put({ [`${DRIVER}/smn`]: '' });
    const smu = await chip.open();
    expect(smu).toMatchObject({ firmware: '56.70.0', curve: null, gaps: [{ remedy: expect.stringMatching(/root/) }] });
    expect(await smu.readPboLimits()).toMatchObject({ pptWatts: 142 });
  });

  it('does not report a busy lock as something that the host lacks', async () => {
    const chip = new Chip([FULL]);
    chip.host.locked.add(DRIVER);
    await expect(chip.open()).rejects.toMatchObject({ code: 'smu_busy' });
  });
});

describe('PBO limits', () => {
  const limitsOf = async (chip: Chip) => (await chip.open()).readPboLimits();

  it.each([
    [VERMEER, 0x380905, 0x5d0, { 0: 141.99998, 2: 95.00001, 8: 140, 4: 90 }],
    [RAPHAEL, 0x540104, 0x6a8, { 2: 142, 8: 95, 61: 140, 10: 90 }],
    [GRANITE_RIDGE, 0x620105, 0x724, { 2: 142, 8: 95, 63: 140, 10: 90 }],
  ])("come from the table's own layout, without float noise (%#)", async (generation, version, size, values) => {
    const limits = await limitsOf(new Chip([FULL], generation).withTable(version, size, values));
    expect(limits).toEqual({ pptWatts: 142, tdcAmps: 95, edcAmps: 140, temperatureCelsius: 90 });
  });

  it('are absent, never zero, where the table has none', async () => {
    const limits = await limitsOf(new Chip([FULL]).withTable(0x380905, 0x5d0, { 0: Number.NaN, 2: 95 }));
    expect(limits).toEqual({ pptWatts: null, tdcAmps: 95, edcAmps: null, temperatureCelsius: null });
  });

  it('survive one failed refresh of the table', async () => {
    const chip = new Chip([FULL]).withTable(0x380905, 0x5d0, { 0: 142 });
    const smu = await chip.open();
    const answers = ['', chip.host.entries.get(`${DRIVER}/pm_table`)];
    chip.host.put({ [`${DRIVER}/pm_table`]: { read: () => answers.shift() } });
    expect(await smu.readPboLimits()).toMatchObject({ pptWatts: 142 });
  });

  it.each([
    ['an unknown version', 0x380906, 0x5d0],
    ['an unexpected size', 0x380905, 0x5d4],
    ["a size that would overrun the driver's page", 0x380905, 4096],
  ])('are not read from a table of %s', async (_, version, size) => {
    const chip = new Chip([FULL]).withTable(version, size, { 0: 142 });
    const smu = await chip.open();
    expect(await smu.readPboLimits()).toBeNull();
    expect(smu.gaps).toMatchObject([{ feature: 'pbo-limits' }]);
    expect(chip.host.reads).not.toContain(`${DRIVER}/pm_table`);
  });
});
