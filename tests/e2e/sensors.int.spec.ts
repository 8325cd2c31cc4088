import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { MemoryReport, SensorReport } from '#libs/contracts';
import { serialOf, uuidOf } from '../../libs/emulator/fleet/memory-kits.ts';
import { cli, cliJson, eventually, tempDirectory } from '../support/cli.ts';
import { type Rack, sixCores, startRack } from '../support/rack.ts';

let rack: Rack;
beforeAll(async () => {
  rack = await startRack([
    { name: 'ddr5', cpu: '7700X', baseline: -3 },
    sixCores('bare', {}, { tools: ['stress-ng'], faults: { missingDriver: true } }),
  ]);
});
afterAll(() => rack?.stop());

const ask = async (path: string, hosts: string) => (await rack.api.get(path, { hosts })).hosts[0];

function contentsOf(folder: string) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return Buffer.concat(entries.map((entry) => readFileSync(join(entry.parentPath, entry.name))));
}

describe('through the gateway', () => {
  it('a heartbeat carries voltage, power and the ceiling', async () => {
    const { telemetry } = await eventually(async () => {
      const view = await ask('hosts', 'ddr5');
      expect(view.telemetry?.packagePowerWatts).toBeGreaterThan(18);
      return view;
    });
    expect(telemetry.coreVoltageVolts).toBeCloseTo(0.768, 2);
    expect(telemetry.cores[0]).toMatchObject({ frequencyMhz: 2200, maxFrequencyMhz: 5400, powerWatts: 0.18 });
  });

  it('sensors, memory and doctor print a fleet, and say what each host lacks', async () => {
    const [sensors, memory, doctor] = await Promise.all(
      ['sensors', 'memory', 'doctor'].map((command) => cli(`${command} --hosts all`, rack.env)),
    );
    expect([sensors.code, memory.code, doctor.code]).toEqual([0, 0, 0]);
    expect(sensors.stdout).toMatch(/^bare .* ~0\.784 /m);
    expect(memory.stdout).toMatch(/^ddr5 .* 2 of 4 +DDR5 +6000 /m);
    expect(memory.stdout).toMatch(/^bare: no spd\..*modprobe/m);
    expect(doctor.stdout).toMatch(/bare: .*no {3}Tuning.*modprobe ryzen_smu.*yes {2}stress-ng.*no {3}mprime/s);
    expect(doctor.stdout).toMatch(/ddr5: .*yes {2}Tuning/s);
  });

  it('a snapshot answers as its host does, and nothing holds a serial number', async () => {
    await rack.api.request('PUT', 'co', { hosts: 'ddr5', cores: [2], offset: -9 });
    const folder = tempDirectory();
    expect((await cli(`snapshot --hosts all ${folder}`, rack.env)).code).toBe(0);
    const recorded = async (command: string) => (await cliJson(`${command} -D ${folder}/ddr5`)).json.hosts[0];
    const [hosts, memory, doctor] = await Promise.all(['hosts', 'memory', 'doctor'].map(recorded));
    const { context, cores, offsetRange, backends, gaps } = await ask('hosts', 'ddr5');
    expect(hosts).toMatchObject({ host: 'ddr5', context, cores, offsetRange, backends, gaps });
    expect([hosts.offsets[2], hosts.context.baseline[2]]).toEqual([-9, -3]);
    expect(memory).toEqual(await ask('memory', 'ddr5'));
    expect(doctor).toEqual(await ask('doctor', 'ddr5'));

    const write = await cli(`co set -D ${folder}/ddr5 --cores 1 --offset=-20 --yes`);
    expect([write.code, write.stderr]).toEqual([1, expect.stringContaining('only repeats its recorded answers')]);

    const sensors = SensorReport.parse(await ask('sensors', 'ddr5'));
    const said = [MemoryReport.parse(memory), sensors, hosts, doctor, await rack.api.get('hosts/ddr5/timeline')];
    const everything = Buffer.concat([contentsOf(folder), Buffer.from(JSON.stringify(said))]);
    const serials = ['dimm0', 'dimm1', 'board', 'product'].map((part) => serialOf('ddr5', part));
    for (const secret of [uuidOf('ddr5'), ...serials, ...serials.map((serial) => Buffer.from(serial, 'hex'))]) {
      expect(everything.includes(secret), String(secret)).toBe(false);
    }
  });
});

it('a snapshot of this machine is refused by a folder that holds other files', async () => {
  const folder = tempDirectory();
  writeFileSync(join(folder, 'notes.txt'), 'mine');
  const refused = await cli(`snapshot --local ${folder}`);
  expect([refused.code, refused.stdout]).toEqual([2, '']);
  expect(refused.stderr).toContain('holds notes.txt');
  expect(existsSync(join(folder, 'sys'))).toBe(false);
});
