import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, it } from 'vitest';
import { readBootId, readHostname } from '../../machine/machine.ts';
import { CPU } from './attribute.ts';
import { folderOf, inlineFiles } from './recording.fixture.ts';
import { openRecording } from './recording-host.ts';

const POLICY = `${CPU}/cpufreq/policy0`;
const UFS = '/sys/kernel/debug/tpmi-0000:00:03.1/tpmi-id-02';
const RECORDS = inlineFiles({
  [`${CPU}/online`]: '0-1',
  [`${CPU}/present`]: '0-1',
  [`${CPU}/cpu1/online`]: 1,
  [`${CPU}/cpu0/power/energy_perf_bias`]: 6,
  [`${POLICY}/cpuinfo_min_freq`]: 800000,
  [`${POLICY}/cpuinfo_max_freq`]: 3000000,
  [`${POLICY}/scaling_min_freq`]: 1000000,
  [`${POLICY}/scaling_max_freq`]: 2000000,
  [`${POLICY}/scaling_driver`]: 'intel_pstate',
  [`${POLICY}/scaling_governor`]: 'performance',
  [`${POLICY}/scaling_available_governors`]: 'performance powersave',
  [`${POLICY}/energy_performance_preference`]: 'performance',
  [`${POLICY}/energy_performance_available_preferences`]: 'performance power',
  '/sys/module/pcie_aspm/parameters/policy': '[default] powersave',
});

function open(records = RECORDS) {
  const folder = folderOf({
    'sys/inlinefiles.txt': records,
    'msr/msr.txt': '# a comment\ne2:0|8000000000008002 1|2\n',
    'proc/cpuinfo': 'processor\t: 0\n\nprocessor\t: 1\n\n',
    [`${UFS}/mem_dump`]: 'TPMI Instance:0 offset:0x0\n 00000000: 00000001 00000002\n',
    [`${UFS}/mem_write`]: '',
  });
  const host = openRecording(folder);
  return { folder, host, files: host.files };
}

it('joins the lines of one file, and takes a file that was recorded twice once', async () => {
  const { files } = open('\uFEFF# note\r\nro|/sys/a|1|x\r\nro|/sys/a|2\r\n\r\nrw|/sys/b|7\nrw|/sys/b|7\nrw|/sys/c|');
  expect(await Promise.all(['a', 'b', 'c'].map((name) => files.readText(`/sys/${name}`)))).toEqual([
    '1|x\n2\n',
    '7\n',
    '\n',
  ]);
  expect((await files.list('/sys')).sort()).toEqual(['a', 'b', 'c', 'kernel']);
});

it('names the line that is damaged, and a folder that is no recording', () => {
  expect(() => open('ro|/sys/a|1\nnonsense')).toThrow(/inlinefiles.txt:2: /);
  expect(() => openRecording(folderOf({}))).toThrow(/is not a recording/);
});

it('is named after its folder, has a boot id, and links a CPU to its policy', async () => {
  const { host, folder, files } = open();
  expect(await readHostname(host)).toBe(basename(folder));
  expect(await readBootId(host)).toMatch(/^[0-]{36}$/);
  expect(await files.readText(`${CPU}/cpu0/cpufreq/scaling_driver`)).toBe('intel_pstate\n');
});

it.each([
  [`${POLICY}/scaling_max_freq`, '9000000', `${POLICY}/scaling_max_freq`, '3000000'],
  [`${POLICY}/scaling_min_freq`, '2500000', `${POLICY}/scaling_min_freq`, '2000000'],
  [`${POLICY}/scaling_max_freq`, '900000', `${POLICY}/scaling_min_freq`, '900000'],
  [`${CPU}/cpu0/power/energy_perf_bias`, 'power', `${CPU}/cpu0/power/energy_perf_bias`, '15'],
  [`${CPU}/cpu1/online`, '0', '/proc/cpuinfo', 'processor\t: 0'],
  [
    '/sys/module/pcie_aspm/parameters/policy',
    'powersave',
    '/sys/module/pcie_aspm/parameters/policy',
    'default [powersave]',
  ],
  [`${UFS}/mem_write`, '0,4,0xAB', `${UFS}/mem_dump`, 'TPMI Instance:0 offset:0x0\n 00000000: 00000001 000000ab'],
])('a write to %s of %s shows as the kernel shows it', async (path, value, shownIn, shown) => {
  const { files } = open();
  await files.write(path, value);
  expect((await files.readText(shownIn)).trim()).toBe(shown);
});

it.each([
  [`${POLICY}/cpuinfo_max_freq`, '1', 'EACCES'],
  [`${POLICY}/scaling_governor`, 'ondemand', 'EINVAL'],
  [`${POLICY}/energy_performance_preference`, 'power', 'EBUSY'],
  [`${CPU}/cpu0/online`, '0', 'ENOENT'],
  [`${UFS}/mem_write`, '0,8,0x1', 'EINVAL'],
])('a write to %s of %s fails with %s', async (path, value, code) => {
  await expect(open().files.write(path, value)).rejects.toMatchObject({ code });
});

it('keeps all 64 bits of an MSR, and faults on a locked or unrecorded one', async () => {
  const { files } = open();
  expect(Buffer.from(await files.readAt('/dev/cpu/0/msr', 0xe2, 8)).readBigUInt64LE()).toBe(0x8000000000008002n);
  await expect(files.write('/dev/cpu/0/msr', new Uint8Array(8), 0xe2)).rejects.toMatchObject({ code: 'EIO' });
  await expect(files.readAt('/dev/cpu/0/msr', 0x10, 8)).rejects.toMatchObject({ code: 'EIO' });
  expect(await files.write('/dev/cpu/1/msr', new Uint8Array(8), 0xe2)).toBe(8);
});

it('never changes the folder, and reads nothing outside it', async () => {
  const { files, folder } = open();
  const before = readdirSync(folder, { recursive: true });
  await files.write(`${POLICY}/scaling_governor`, 'powersave');
  await files.save(join(folder, 'journal.json'), '{}');
  expect(await files.readText(join(folder, 'journal.json'))).toBe('{}');
  expect(readdirSync(folder, { recursive: true })).toEqual(before);
  expect(readFileSync(join(folder, 'sys/inlinefiles.txt'), 'utf8')).toBe(RECORDS);
  await expect(files.readText('/sys/../msr/msr.txt')).rejects.toMatchObject({ code: 'ENOENT' });
});
