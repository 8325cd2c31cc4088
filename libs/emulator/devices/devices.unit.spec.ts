import { describe, expect, it } from 'vitest';
import { spawnMprime, startMachine, uniformSpec } from '../emulator.fixture.ts';

const DRIVER = '/sys/kernel/ryzen_smu_drv';
const RSMU_RESPONSE = 0x03b10570;

function words(count: number, first: number) {
  const bytes = Buffer.alloc(4 * count);
  bytes.writeUInt32LE(first);
  return bytes;
}

function mailbox(entry: object = {}) {
  const rig = startMachine(uniformSpec({}, {}, entry));
  const { files } = rig.host;
  const word = async (name: string) => Buffer.from(await files.readBytes(`${DRIVER}/${name}`)).readUInt32LE();
  return {
    ...rig,
    async send(id: number, argument: number, file = 'rsmu_cmd') {
      await files.write(`${DRIVER}/smu_args`, words(6, argument));
      await files.write(`${DRIVER}/${file}`, words(1, id));
      return { status: await word(file), reply: await word('smu_args') };
    },
    async smn(address: number) {
      await files.write(`${DRIVER}/smn`, words(1, address));
      return word('smn');
    },
  };
}

describe('the ryzen_smu driver', () => {
  it('addresses physical slots, and sign-extends a reply', async () => {
    const { send, machine } = mailbox({ cpu: '5900X' });
    await send(0x35, 0x1050ffe7, 'mp1_smu_cmd');
    expect(machine.offsets()[11]).toBe(-25);
    expect(await send(0x48, 0x10500000, 'mp1_smu_cmd')).toEqual({ status: 1, reply: 0xffffffe7 });
    expect(machine.faults).toEqual([]);
  });

  it('shows a refusal as OK with the request echoed, and the truth only until the PM table is read', async () => {
    const { send, smn, host, machine } = mailbox({ faults: { refuseSetCo: true } });
    expect(await send(0x06, 0x0030fff1)).toEqual({ status: 1, reply: 0x0030fff1 });
    expect(machine.offsets()[3]).toBe(0);
    expect(await smn(RSMU_RESPONSE)).toBe(0xff);
    await host.files.readBytes(`${DRIVER}/pm_table`);
    expect(await smn(RSMU_RESPONSE)).toBe(1);
  });

  it('gives the real status once mended', async () => {
    const { send } = mailbox({ faults: { refuseSetCo: true, honestStatus: true } });
    expect((await send(0x06, 0xfff1)).status).toBe(0xff);
    expect((await send(0x7c, 0)).status).toBe(0xfe);
  });

  it('can refuse after a number of writes', async () => {
    const { send, machine } = mailbox();
    await send(0x06, 0xffff);
    machine.setFaults({ refuseSetCoAfterWrites: 1 });
    for (const argument of [0x0010ffff, 0x0020ffff]) await send(0x06, argument);
    expect(machine.smuCommands.map(({ accepted }) => accepted)).toEqual([true, true, false]);
  });

  it('lists what a careful program would not have sent', async () => {
    const { send, host, machine } = mailbox({ cpu: '5600X' });
    expect(await host.files.write(`${DRIVER}/rsmu_cmd`, '53')).toBe(0);
    await send(0x0a, 0x0020fff6);
    await send(0x0a, 0x0000ffe1);
    await send(0xd5, 0);
    await send(0x53, 90);
    expect(machine.faults).toEqual([
      '2 bytes written to rsmu_cmd',
      'setCo 0x20fff6: dead slot or offset out of range',
      'setCo 0xffe1: dead slot or offset out of range',
      'rsmu 0xd5 is not a command to send to this chip',
      'pptWatts limit set to 0.09',
    ]);
  });

  it('gives the fuse word of a real 5600X, and keeps it when the next read fails', async () => {
    const { smn, machine } = mailbox({ cpu: '5600X' });
    expect(await smn(0x30081d98)).toBe(0x30c);
    machine.setFaults({ failSmnReads: true });
    expect(await smn(0x5d218)).toBe(0x30c);
  });

  it('can be unloaded', async () => {
    const { host, machine } = mailbox();
    machine.setFaults({ missingDriver: true });
    await expect(host.files.lock(DRIVER, 0)).rejects.toMatchObject({ code: 'ENOENT' });
  });
});

describe('a load', () => {
  it('heats the CPU, but not to 95 degrees', async () => {
    const { host, machine } = startMachine();
    const read = async () => Number(await host.files.readText('/sys/class/hwmon/hwmon2/temp1_input'));
    const idle = await read();
    for (let cpu = 0; cpu < 16; cpu++) await spawnMprime(host, cpu, 'EnableSetAffinity=0');
    await host.clock.sleep(120_000);
    expect(await read()).toBeGreaterThan(idle + 30_000);
    expect(await read()).toBeLessThan(95_000);
    machine.setTemperature(101.5);
    expect(await read()).toBe(101_500);
  });

  it.for(['7950X', '9950X'])('on a %s moves APERF at the boost clock and MPERF with the TSC', async (cpu) => {
    const { host } = startMachine(uniformSpec({}, {}, { cpu }));
    const msr = async (address: number) =>
      Buffer.from(await host.files.readAt('/dev/cpu/2/msr', address, 8)).readBigUInt64LE();
    await spawnMprime(host, 2);
    await host.clock.sleep(5000);
    const before = await Promise.all([0x10, 0xe7, 0xe8].map(msr));
    await host.clock.sleep(1000);
    const after = await Promise.all([0x10, 0xe7, 0xe8].map(msr));
    const [tsc, mperf, aperf] = after.map((count, index) => Number(count - before[index]));
    expect([mperf, aperf]).toEqual([tsc, 5.7e9]);
    await expect(msr(0x1234)).rejects.toMatchObject({ code: 'EIO' });
  });
});
