import { expect, it, onTestFinished } from 'vitest';
import { parseFleet, scoreProfile } from '#libs/emulator';
import { startController } from '../../cli/controller/controller.ts';
import { EmulatedHost } from '../../cli/controller/emulated-host.ts';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import { eventually, tempDirectory } from '../support/cli.ts';
import { QUICK, quietLog, sixCores } from '../support/rack.ts';

const NAMES = ['a', 'b', 'c', 'd'];
/** Two hosts at their PPT of 76 W and two at idle fit, and three under load do not. */
const BUDGET = { rackPowerBudgetWatts: 200 };
const PATIENCE_MS = 240_000;
const everyCore = (offset: number) => Object.fromEntries([0, 1, 2, 3, 4, 5].map((core) => [core, offset]));

/** The hosts are apart from the controller, so that they live on while it is down with its Postgres and NATS. */
async function startScene() {
  const directory = tempDirectory();
  const listen = { address: '127.0.0.1', port: 0 };
  const boot = () =>
    startController({ directory, listen, fleet: null, log: quietLog, signal: new AbortController().signal });
  let controller = await boot();
  const entries = NAMES.map((name) => sixCores(name, { light: -17, heavy: -18 }, { labels: { rack: 'r1' } }));
  const { hosts: specs } = parseFleet({ seed: 1, freezeShare: 0.3, hosts: entries });
  const hosts = specs.map((spec) => new EmulatedHost(spec, { natsUrl: controller.natsUrl, log: quietLog }));
  onTestFinished(async () => {
    await Promise.all(hosts.map((host) => host.stop()));
    await controller.stop();
  });
  await Promise.all(hosts.map((host) => host.start()));
  return {
    hosts,
    api: () => new GatewayClient(controller),
    async outage(meanwhile: () => Promise<void>) {
      await controller.stop();
      await meanwhile();
      controller = await boot();
    },
  };
}

it('a rack is tuned, rolled out and kept safe through all that befalls it, with nobody stepping in', async () => {
  const { hosts, api, outage } = await startScene();
  const [a, b, c, d] = hosts;
  const statuses = async () => (await api().get('profiles')).hosts;
  const timeline = async (name: string) =>
    (await api().get(`hosts/${name}/timeline`, { limit: 500 })).entries.map(({ text }) => text);
  const boots = () => hosts.map(({ machine }) => machine.bootCount);
  const until = (check: () => unknown) => eventually(check, PATIENCE_MS);
  const settlesOn = (expected: [state: string, offsets: object][]) =>
    until(async () => {
      expect((await statuses()).map(({ state, offsets }) => [state, offsets])).toEqual(expected);
      expect(hosts.map(({ machine }) => machine.offsets())).toEqual(expected.map(([, offsets]) => offsets));
      expect((await api().get('hosts')).hosts.map(({ job }) => job)).toEqual(NAMES.map(() => null));
    });

  let mostLoaded = 0;
  const meter = setInterval(() => {
    // A load is pinned to its core, unlike the tools that an agent asks for their versions.
    const isLoad = ({ cpus }) => cpus.length <= 2;
    const loaded = hosts.filter(({ machine }) => machine.frozen || machine.runningProcesses().some(isLoad));
    mostLoaded = Math.max(mostLoaded, loaded.length);
  }, 2);
  onTestFinished(() => clearInterval(meter));

  // Tuning crashes the hosts, and some of the crashes are freezes.
  await until(async () => expect((await api().get('hosts')).hosts).toHaveLength(NAMES.length));
  const options = { ...QUICK, startOffset: -10, guardBand: 1, maxConfirmRetries: 0 };
  await api().request('POST', 'campaigns', { hosts: 'all', options, ...BUDGET });
  await until(async () => {
    const { hosts: sessions } = await api().get('sessions');
    expect(sessions.map(({ status, stopping }) => [status, stopping])).toEqual(NAMES.map(() => ['completed', false]));
  });
  expect((await Promise.all(NAMES.map(timeline))).flat()).toContainEqual(expect.stringContaining('watchdog'));
  const bootsAfterTuning = boots();

  const tuned: [string, object] = ['applied', everyCore(-14)];
  await api().request('POST', 'rollouts', {
    hosts: 'all',
    options: { checkSeconds: 20, soakSeconds: 60, waveSize: 3, ...BUDGET },
  });
  await settlesOn([tuned, tuned, tuned, tuned]);
  await api().request('PUT', 'profiles/policy', { hosts: 'a', onStale: 'retune' });

  await Promise.all(hosts.map((host) => host.restart(() => host.machine.reboot())));
  await settlesOn([tuned, tuned, tuned, tuned]);

  // The new BIOS makes the old profile unstable. One host is to be tuned again, and the other is to wait.
  await Promise.all([a, b].map((host) => host.restart(() => host.machine.flashBios('2.00', 4))));
  expect(scoreProfile(a.machine.spec, tuned[1]).stable).toBe(false);
  const retuned: [string, object] = ['applied', everyCore(-9)];
  const stale: [string, object] = ['stale', everyCore(0)];
  await settlesOn([retuned, stale, tuned, tuned]);
  const bootsOfRetuning = a.machine.bootCount - bootsAfterTuning[0] - 2;

  // A core ages, and the check in the next maintenance window finds it.
  c.machine.age([2], 5);
  await api().request('PUT', 'profiles/policy', {
    hosts: 'c',
    window: '* * * * *',
    windowSeconds: 3600,
    checkSeconds: 20,
  });
  const aged: [string, object] = ['applied', { ...everyCore(-14), 2: -9 }];
  await settlesOn([retuned, stale, aged, tuned]);

  await Promise.all(hosts.map((host) => host.cutPower()));
  await until(async () => expect(await timeline('d')).toContainEqual(expect.stringContaining('it was a power cut')));
  await settlesOn([retuned, stale, aged, tuned]);

  // With no controller, one host reboots, and another logs a machine check.
  const checked: [string, object] = ['applied', { ...everyCore(-14), 4: -9 }];
  await outage(async () => {
    const { bootId } = c.machine;
    void c.restart(() => c.machine.reboot());
    d.machine.injectMachineCheck(4);
    await until(() => {
      expect(c.machine.bootId).not.toBe(bootId);
      expect([c.machine.offsets(), d.machine.offsets()]).toEqual([aged[1], checked[1]]);
    });
  });
  await settlesOn([retuned, stale, aged, checked]);

  expect(await timeline('d')).toContainEqual(expect.stringMatching(/^Backed off core 4/));
  expect((await statuses())[1].reason).toContain('BIOS (1.00, now 2.00)');
  for (const { machine } of hosts) expect(scoreProfile(machine.spec, machine.offsets()).stable).toBe(true);
  expect(mostLoaded).toBe(2);
  // Outside tuning, a host booted when it was made to: a reboot, the power cut, and a flash or a second reboot.
  const unasked = boots().map(
    (count, index) => count - bootsAfterTuning[index] - [3 + bootsOfRetuning, 3, 3, 2][index],
  );
  expect(unasked).toEqual([0, 0, 0, 0]);
  expect(bootsOfRetuning).toBe((await api().get('sessions', { hosts: 'a' })).hosts[0].reboots);
}, 600_000);
