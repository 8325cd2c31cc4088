import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { EmulatedMachine, parseFleet } from '#libs/emulator';
import { Agent, Limits, SYSTEM_STATE_DIRECTORY } from '#services/node-agent';
import { cli, eventually, tempFile } from '../support/cli.ts';
import { quietLog, type Rack, sixCores, startRack } from '../support/rack.ts';

let rack: Rack;
beforeAll(async () => {
  rack = await startRack([sixCores('a'), sixCores('b', { light: -20 })]);
});
afterAll(() => rack?.stop());

const act = async (action: string, body: object) => (await rack.api.request('POST', `emulator/${action}`, body)).hosts;
const timeline = async (host: string) => (await rack.api.get(`hosts/${host}/timeline`)).entries.map(({ text }) => text);

describe('an emulated host', () => {
  it('is back at its BIOS offsets when a reboot returns, and the stop counts as clean', async () => {
    await rack.api.request('PUT', 'co', { hosts: 'a', cores: [0], offset: -5 });
    expect(await act('reboot', { hosts: 'a' })).toEqual([
      { host: 'a', bios: '1.00', bootId: rack.machine('a').bootId },
    ]);
    expect(rack.machine('a').bootCount).toBe(2);
    expect((await rack.api.get('co', { hosts: 'a' })).hosts[0].offsets[0]).toBe(0);
    expect((await timeline('a')).slice(0, 2)).toEqual(['Booted.', expect.stringContaining('Did co.set')]);
  });

  it('has its new BIOS in the inventory when a flash returns', async () => {
    const flashed = await cli('emulator flash-bios --hosts b --bios 3.10 --shift=-3', rack.env);
    expect(flashed).toMatchObject({ code: 0, stdout: expect.stringMatching(/b +back +3\.10/) });
    expect((await rack.api.get('hosts', { hosts: 'b' })).hosts[0].context.bios).toBe('3.10');
    expect(rack.machine('b').spec.silicon.cores[0].light).toBe(-23);
  });

  it('takes two orders at once in turn', async () => {
    const [[first], [second]] = await Promise.all([act('reboot', { hosts: 'b' }), act('reboot', { hosts: 'b' })]);
    expect(new Set([first.bootId, second.bootId, undefined]).size).toBe(3);
  });

  it('keeps a flashed BIOS, and the sum of its shifts, when its process restarts', async () => {
    const [spec] = parseFleet({ hosts: [sixCores('kept', { light: -20 })] }).hosts;
    const stateFile = `${tempFile('unused', '')}.json`;
    const machine = new EmulatedMachine(spec, { stateFile });
    await machine.flashBios('2.0', 4);
    await machine.flashBios('3.0', 1);
    await machine.stop();
    const { bios, silicon } = new EmulatedMachine(spec, { stateFile }).spec;
    expect([bios, silicon.cores[0].light, silicon.dieLimits]).toEqual(['3.0', -15, [-94]]);
  });
});

it('refuses a host whose agent does not say that it is emulated', async () => {
  const machine = new EmulatedMachine(parseFleet({ hosts: [sixCores('real')] }).hosts[0]);
  const host = await new Promise((resolve) => machine.start(resolve));
  const agent = new Agent({
    ...{ host, name: 'real', labels: {}, emulated: false, stateDirectory: SYSTEM_STATE_DIRECTORY },
    ...{ limits: Limits.parse({}), natsUrl: async () => rack.natsUrl, log: quietLog },
  });
  onTestFinished(() => agent.stop().then(() => machine.stop()));
  await agent.start();
  await eventually(() => rack.api.get('hosts', { hosts: 'real' }));
  expect(await act('reboot', { hosts: 'real' })).toMatchObject([{ error: { code: 'not_emulated' } }]);
  expect(machine.bootCount).toBe(1);
});
