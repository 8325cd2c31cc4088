import { describe, expect, it } from 'vitest';
import { SmuWriteError } from './errors.ts';
import { Chip, DRIVER, FULL, GRANITE_RIDGE, RAPHAEL, VERMEER } from './smu.fixture.ts';

async function opened(generation = VERMEER) {
  const chip = new Chip([FULL], generation);
  return { chip, curve: await chip.curve() };
}

describe('writing offsets', () => {
  it('writes only the cores that differ, and reads each back, under one lock', async () => {
    const { chip, curve } = await opened();
    chip.host.locksTaken = 0;
    await curve.write({ 1: 0, 2: -7 });
    expect(chip.sent).toEqual(['get 0/1', 'get 0/2', 'set 0/2', 'get 0/2']);
    expect(chip.host.locksTaken).toBe(1);
  });

  it.each([
    [VERMEER, { 7: -31 }, /core 7 .* from -30 to 30/],
    [RAPHAEL, { 7: -51 }, /from -50 to 30/],
    [GRANITE_RIDGE, { 7: 11 }, /from -50 to 10/],
    [VERMEER, { 7: -1.5 }, /whole number/],
    [VERMEER, { 7: Number.NaN }, /whole number/],
    [VERMEER, { 8: -1 }, /no core 8. Its cores are 0-7/],
  ])('sends nothing when any core or offset is bad (%#)', async (generation, bad, words) => {
    const { chip, curve } = await opened(generation);
    const error = await curve.write({ 0: -5, ...bad }).catch((error) => error);
    expect(error).toMatchObject({ kind: 'input', message: expect.stringMatching(words) });
    expect(chip.sent).toEqual([]);
  });

  it.each([
    ['the driver reports it', (chip) => Object.assign(chip, { reportsRefusals: true }), /0xFD \(prerequisite/],
    ['only the response register shows it', () => {}, /0xFD \(prerequisite/],
    ['only the read-back shows it', (chip) => chip.registers.delete(0x03b1057c), /reported no error/],
  ])('stops at the first refusal when %s', async (_, arrange, words) => {
    const { chip, curve } = await opened();
    arrange(chip);
    chip.refuse = (command, place) => (command === 'set' && place === '0/1' ? 0xfd : null);
    const error = await curve.write({ 0: -5, 1: -6, 2: -7 }).catch((error) => error);
    expect(error).toBeInstanceOf(SmuWriteError);
    expect(error).toMatchObject({ kind: 'failed', core: 1, expected: -6, actual: 0 });
    expect(error.message).toMatch(words);
    expect(chip.offsets).toMatchObject({ '0/0': -5, '0/1': 0, '0/2': 0 });
    expect(chip.host.locked.size).toBe(0);
  });

  it('notices firmware that clamps an offset', async () => {
    const { chip, curve } = await opened();
    chip.floor = -20;
    await expect(curve.write({ 3: -25 })).rejects.toMatchObject({ core: 3, expected: -25, actual: -20 });
  });

  it('writes nothing when a core cannot be read', async () => {
    const { chip, curve } = await opened();
    chip.refuse = (command, place) => (command === 'get' && place === '0/1' ? 0xff : null);
    await expect(curve.write({ 0: -5, 1: -5 })).rejects.toMatchObject({ core: 1, actual: null });
    expect(chip.sent).toEqual(['get 0/0', 'get 0/1']);
  });

  it('sends no command after arguments that the driver did not take', async () => {
    const { chip, curve } = await opened();
    chip.host.put({ [`${DRIVER}/smu_args`]: { read: () => '', write: () => 0 } });
    await expect(curve.write({ 0: -5 })).rejects.toThrow(/took 0 of 24 bytes/);
    expect(chip.sent).toEqual([]);
  });
});

describe('reading offsets', () => {
  it('does not take a refusal on slot 0 for offset 0', async () => {
    const { chip, curve } = await opened(RAPHAEL);
    chip.refuse = (_, place) => (place === '0/0' ? 0xff : null);
    await expect(curve.read()).rejects.toThrow(/refused .* 0xFF/);
  });

  it('does not take an echoed request for offset 0', async () => {
    const { chip, curve } = await opened();
    chip.registers.clear();
    chip.refuse = () => 0xff;
    await expect(curve.read()).rejects.toThrow(/core 1, the SMU handed the request back/);
  });

  it('does not believe a nonsense value', async () => {
    const { chip, curve } = await opened();
    chip.offsets['0/4'] = 600;
    await expect(curve.read()).rejects.toThrow(/core 4, the SMU answered 0x258/);
  });

  it('works without the smn file', async () => {
    const { chip, curve } = await opened();
    chip.host.drop(/smn$/);
    chip.offsets['0/4'] = -9;
    expect(await curve.read()).toMatchObject({ 0: 0, 4: -9 });
  });

  it('leaves the driver alone while someone else has its lock', async () => {
    const { chip, curve } = await opened();
    chip.host.locked.add(DRIVER);
    await expect(curve.read()).rejects.toMatchObject({ kind: 'unavailable', code: 'smu_busy' });
    expect(chip.sent).toEqual([]);
  });
});
