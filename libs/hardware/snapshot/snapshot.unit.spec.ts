import { describe, expect, it } from 'vitest';
import { MemoryHost } from '../host/memory-host.fixture.ts';
import { packSnapshot, unpackSnapshot } from './archive.ts';
import { Recorder } from './recorder.ts';

const UUID = '4c4c4544-0042-3510-8052-b4c04f4d4e32';

async function snapshotOf(files: Record<string, string>) {
  const host = new MemoryHost().put(files);
  Object.assign(host.kernelLog, { read: async () => ({ records: [{ text: 'usb 1-1: SerialNumber: SECRET' }] }) });
  const recorder = new Recorder(host);
  for (const path of Object.keys(files)) await recorder.host.files.readText(path);
  return recorder.finish({});
}

describe('a recorder', () => {
  it('keeps no serial number or UUID, whatever is read through it', async () => {
    const files = await snapshotOf({
      '/proc/cpuinfo': 'processor\t: 0\nSerial\t\t: SECRET\n',
      '/proc/cmdline': `root=UUID=${UUID} disk=SECRET idle=poll\n`,
      '/proc/mounts': '/dev/disk/by-id/SECRET / ext4 rw 0 0\nnone /sys/kernel/debug debugfs rw 0 0\n',
      '/proc/sys/kernel/random/boot_id': `${UUID}\n`,
      '/sys/devices/system/cpu/cpu0/topology/ppin': 'SECRET\n',
      '/etc/machine-id': 'SECRET\n',
      '/sys/class/dmi/id/board_serial': 'SECRET\n',
      '/sys/class/dmi/id/board_name': `Board ${UUID}\n`,
      '/sys/class/hwmon/hwmon7/name': 'hid_SECRET_battery\n',
      '/sys/class/hwmon/hwmon8/device/eeprom': 'SECRET',
    });
    const text = Buffer.concat([...files.values()]).toString();
    expect(text).not.toMatch(/SECRET|4c4c4544/);
    expect(text).toMatch(/processor.*board_name\|Board/s);
  });

  it('opens no watchdog, and passes on no write to a setting or a register', async () => {
    const device = { read: () => '', write: (bytes) => bytes.length };
    const paths = ['/dev/watchdog', '/dev/cpu/0/msr', '/sys/devices/system/cpu/cpufreq/boost'];
    const host = new MemoryHost().put(Object.fromEntries(paths.map((path) => [path, device])));
    const { files } = new Recorder(host).host;
    const attempts = [
      ...paths.map((path) => files.write(path, '0')),
      ...[files.readText, files.readBytes, files.readAt, files.lock, files.hold].map((open) =>
        open('/dev/watchdog', 0, 1),
      ),
      files.write('/sys/kernel/ryzen_smu_drv/smn', new Uint8Array(8)),
    ];
    expect((await Promise.allSettled(attempts)).filter(({ status }) => status === 'fulfilled')).toEqual([]);
    expect([...host.reads, ...host.writes, ...host.locked]).toEqual([]);
  });
});

it.each(['../outside', '/etc/passwd', 'sys/../../outside'])('an archive with the path %s is refused', (path) => {
  expect(() => unpackSnapshot(packSnapshot(new Map([[path, Buffer.from('x')]])))).toThrow('cannot be read');
});
