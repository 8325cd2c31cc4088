import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { parse } from 'yaml';
import type { PolicyHosts, PolicyPlan, PolicyView, SessionView, TimelinePage } from '#libs/contracts';
import { parseFleet } from '#libs/emulator';
import { Shutdown } from '#libs/runtime';
import { startGateway } from '#services/gateway';
import { startHistory } from '#services/history';
import { startOrchestrator } from '#services/tuner-orchestrator';
import { EmulatedHost } from '../../cli/controller/emulated-host.ts';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import { fileOf } from '../../libs/tuning/policy/policy.fixture.ts';
import { Courier } from '../../services/tuner-orchestrator/policies/courier.service.ts';
import { cli, cliJson, eventually, tempFile } from '../support/cli.ts';
import { quietLog as log, QUICK, sixCores } from '../support/rack.ts';
import { startTestNats, startTestPostgres } from '../support/servers.ts';

const ROOT = join(import.meta.dirname, '../..');
const EXAMPLES = join(ROOT, 'deploy/policies');
const GOVERNOR = '/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor';
const LATENCY_LIMIT = '/sys/devices/system/cpu/cpu1/power/pm_qos_resume_latency_us';
const TOKEN = 'a-token-for-the-tests-of-power-policies';

/** The mixed fleet, with an orchestrator that can be stopped under it. One Ryzen crashes when it is tuned. */
async function startFleet(shutdown: Shutdown) {
  const [postgres, nats] = await Promise.all([startTestPostgres(), startTestNats()]);
  shutdown.add(() => Promise.all([postgres.stop(), nats.stop()]));
  const common = { databaseUrl: postgres.url, natsUrl: nats.url, log, signal: new AbortController().signal };
  let orchestrator = await startOrchestrator(common);
  shutdown.add(() => orchestrator.stop());
  shutdown.add((await startHistory(common)).stop);
  const gateway = await startGateway({ ...common, listen: { address: '127.0.0.1', port: 0 }, token: TOKEN });
  shutdown.add(gateway.stop);
  const mixed = parse(readFileSync(join(ROOT, 'emul-data/fleets/mixed.yaml'), 'utf8'));
  const specs = mixed.hosts.map((spec: { name: string; labels: object }) =>
    spec.name === 'ryzen-02' ? sixCores(spec.name, { light: -3 }, { labels: spec.labels }) : spec,
  );
  // A machine's clock starts at the present. That is made night, when an example policy's schedule is open.
  const now = vi.spyOn(Date, 'now').mockReturnValue(Date.parse('2026-06-01T23:00:00+02:00'));
  const hosts = parseFleet({ ...mixed, hosts: specs }).hosts.map((spec) => new EmulatedHost(spec, common));
  now.mockRestore();
  shutdown.add(() => Promise.all(hosts.map((host) => host.stop())));
  await Promise.all(hosts.map((host) => host.start()));
  const url = gateway.url ?? '';
  const api = new GatewayClient({ url, token: TOKEN });
  await eventually(async () => expect((await api.get<{ hosts: [] }>('hosts')).hosts).toHaveLength(hosts.length));
  async function withoutOrchestrator(meanwhile: () => Promise<unknown>) {
    await orchestrator.stop();
    await meanwhile();
    orchestrator = await startOrchestrator(common);
  }
  return { api, hosts, url, withoutOrchestrator };
}

const shutdown = new Shutdown();
let fleet: Awaited<ReturnType<typeof startFleet>>;
beforeAll(async () => {
  fleet = await startFleet(shutdown);
});
afterAll(() => shutdown.run());

function host(name: string) {
  const found = fleet.hosts.find(({ spec }) => spec.name === name);
  if (!found) throw new Error(`No host is named ${name}.`);
  return found;
}
const governors = () => fleet.hosts.map(({ machine }) => machine.readFile(GOVERNOR));
const everywhere = (value: string) => fleet.hosts.map(() => value);
const reboot = (each: EmulatedHost) => each.restart(() => each.machine.reboot());
const planOf = (source: string) => fleet.api.request<PolicyPlan>('POST', 'policies/plan', { source });
const start = (source: string) => fleet.api.request<PolicyView>('POST', 'policies', { source });
const standing = async (hosts: string) => (await fleet.api.get<PolicyHosts>('policy-hosts', { hosts })).hosts;
const membersOf = ({ rollout }: PolicyView) => rollout.waves.flatMap(({ hosts }) => hosts);
const ended = ({ name }: { name: string }) =>
  eventually(async () => {
    const view = await fleet.api.get<PolicyView>(`policies/${name}`);
    expect(view.rollout.status).not.toBe('running');
    return view;
  });
const apply = async (source: string) => ended(await start(source));
const rollBack = async (name: string, body = {}) =>
  ended(await fleet.api.request('POST', `policies/${name}/rollback`, body));
const timeline = async (name: string) =>
  (await fleet.api.get<TimelinePage>(`hosts/${name}/timeline`, { kind: 'policy' })).entries.map(({ text }) => text);
const metrics = async () =>
  (await fetch(new URL('/metrics', fleet.url), { headers: { authorization: `Bearer ${TOKEN}` } })).text();
const fast = (more = {}) =>
  fileOf(
    'fast',
    { pstates: { governor: 'performance' }, pmqos: { latency_limit: '100us' } },
    { checkSeconds: 1, ...more },
  );

describe('a policy on a mixed fleet', () => {
  let atFirst: string[];

  it('is planned for each host, which changes nothing', async () => {
    host('grace-01').machine.writeFile(GOVERNOR, 'ondemand');
    atFirst = governors();
    const plan = await planOf(fast());
    expect(plan.hosts.map(({ wave }) => wave)).toEqual([1, 2, 2, 3, 3, 4]);
    expect(plan.hosts.find((each) => each.host === 'grace-01')).toMatchObject({
      verdict: 'changes',
      changes: [
        { property: 'pstates.governor', previous: [{ value: 'ondemand', cpus: '0' }, { value: 'performance' }] },
        { property: 'pmqos.latency_limit', value: 100e-6, previous: [{ value: 0 }] },
      ],
    });
    expect([governors(), await fleet.api.get('policies')]).toEqual([atFirst, { policies: [] }]);
  });

  it('halts at a host that lacks a setting, and a rollback gives the others what they had', async () => {
    const source = fileOf('mesh', { pstates: { governor: 'performance' }, uncore: { max_freq: 'min' } });
    const view = await apply(source);
    expect(view.rollout).toMatchObject({
      status: 'halted',
      reason: expect.stringMatching(/^(grace|ryzen)-01: .*not supported/),
    });
    expect(membersOf(view).filter(({ status }) => status === 'waiting')).toHaveLength(3);
    expect(governors()).toEqual(atFirst.with(fleet.hosts.indexOf(host('client-01')), 'performance'));
    await rollBack('mesh');
    expect(governors()).toEqual(atFirst);
  });

  it('goes on rolling out after the orchestrator restarts', async () => {
    // The first orchestrator gets the policy to its canary, and no further.
    const { send } = Courier.prototype;
    const sends = vi.spyOn(Courier.prototype, 'send').mockImplementation(async function (to, name) {
      if (to.name === 'client-01') await send.call(this, to, name);
    });
    onTestFinished(() => sends.mockRestore());
    const started = await start(fast({ rollout: { waveSize: 5, waveSeconds: 2 } }));
    await eventually(async () => expect(await standing('client-01')).toMatchObject([{ state: 'applied' }]));
    await fleet.withoutOrchestrator(async () => {
      expect(governors()).not.toEqual(everywhere('performance'));
      sends.mockRestore();
    });
    expect((await ended(started)).rollout.status).toBe('completed');
    expect(governors()).toEqual(everywhere('performance'));
  });

  it('survives a reboot of every host, with no orchestrator', async () => {
    await fleet.withoutOrchestrator(async () => {
      await Promise.all(fleet.hosts.map(reboot));
      expect(fleet.hosts.map(({ machine }) => machine.readFile(LATENCY_LIMIT))).toEqual(everywhere('100'));
      expect(governors()).toEqual(everywhere('performance'));
    });
    await eventually(async () =>
      expect((await timeline('xeon-01'))[0]).toBe("Applied its policies' settings after a boot."),
    );
  });

  it('shows a setting changed by hand as drift: in its state, its timeline and a metric', async () => {
    host('xeon-01').machine.writeFile(GOVERNOR, 'powersave');
    const drift = [{ property: 'pstates.governor', where: 'CPU 0', found: 'powersave', wanted: 'performance' }];
    await eventually(async () => expect(await standing('xeon-01')).toMatchObject([{ state: 'drifted', drift }]));
    expect((await timeline('xeon-01'))[0]).toBe('Drifted: pstates.governor is powersave on CPU 0, not performance.');
    expect(await metrics()).toMatch(/^corefleet_policy_drifted_properties\{host="xeon-01"[^}]*\} 1$/m);
    expect(host('xeon-01').machine.readFile(GOVERNOR)).toBe('powersave');
  });

  it('mends it once the policy says so', async () => {
    await apply(fast({ drift: 'mend' }));
    host('grace-01').machine.writeFile(GOVERNOR, 'powersave');
    await eventually(async () =>
      expect((await timeline('grace-01'))[0]).toMatch(/^Mended its drift: pstates.governor/),
    );
    expect(governors()).toEqual(everywhere('performance'));
    expect(await metrics()).toMatch(/^corefleet_policy_mends_total\{host="grace-01"[^}]*\} 1$/m);
  });

  it('reaches a host that was offline when it returns', async () => {
    const away = host('xeon-02');
    await away.restart(async () => {
      const view = await rollBack('fast');
      expect(view.revision).toBe(1);
      expect(membersOf(view).filter(({ status }) => status !== 'applied')).toMatchObject([
        { host: 'xeon-02', status: 'deferred' },
      ]);
      await away.machine.reboot();
    });
    await eventually(async () =>
      expect(await standing('xeon-02')).toMatchObject([{ policies: [{ revision: 1 }], pending: [] }]),
    );
  });

  it("waits for a tuning session, through that session's reboots", async () => {
    await fleet.api.request('POST', 'campaigns', {
      hosts: 'ryzen-02',
      options: QUICK,
    });
    const session = await eventually(async () => {
      const [latest] = (await fleet.api.get<{ hosts: SessionView[] }>('sessions', { hosts: 'ryzen-02' })).hosts;
      expect(latest?.status).not.toMatch(/running|queued/);
      return latest;
    });
    expect(session).toMatchObject({ status: 'completed', reason: null });
    expect(session?.reboots).toBeGreaterThan(0);
    await eventually(async () => expect(await standing('ryzen-02')).toMatchObject([{ state: 'applied' }]));
    const { entries } = await fleet.api.get<TimelinePage>('hosts/ryzen-02/timeline');
    const story = entries.map(({ text }) => text).filter((text) => /^(Tuning session|Its policies|Applied)/.test(text));
    expect(story.slice(0, 4).reverse()).toEqual([
      'Tuning session started.',
      'Its policies wait until it is no longer being tuned or tested.',
      expect.stringMatching(/^Tuning session ended as completed/),
      "Applied its policies' settings after a boot.",
    ]);
    expect(governors()).toEqual(everywhere('performance'));
    await rollBack('fast');
  });

  it('is withdrawn by a host that keeps going down under it, until that host is cleared', async () => {
    const crashing = host('xeon-01');
    await apply(fileOf('loop', { pmqos: { latency_limit: '100us' } }, {}, { hosts: 'xeon-01' }));
    for (let boot = 0; boot < 3; boot++) await crashing.cutPower();
    expect(crashing.machine.readFile(LATENCY_LIMIT)).toBe('0');
    await eventually(async () => {
      expect(await standing('xeon-01')).toMatchObject([{ state: 'withdrawn' }]);
      expect(await timeline('xeon-01')).toContainEqual(expect.stringMatching(/^Not applied, but for any caps: loop\./));
      expect(await metrics()).toMatch(/^corefleet_policy_state\{host="xeon-01"[^}]*state="withdrawn"/m);
    });
    await fleet.api.request('POST', 'hosts/clear', { hosts: 'xeon-01' });
    await eventually(async () => expect(await standing('xeon-01')).toMatchObject([{ state: 'applied' }]));
    expect(crashing.machine.readFile(LATENCY_LIMIT)).toBe('100');
    await rollBack('loop');
  });

  it.each(readdirSync(EXAMPLES))('can be the example %s', async (file) => {
    const source = readFileSync(join(EXAMPLES, file), 'utf8');
    const before = await planOf(source);
    expect(before.warnings).toEqual([]);
    expect(before.hosts.filter(({ verdict }) => verdict === 'fails')).toEqual([]);
    expect(before.hosts.map(({ verdict }) => verdict)).toContain('changes');
    const view = await apply(source);
    expect(membersOf(view).filter(({ status }) => status !== 'applied')).toEqual([]);
    expect((await planOf(source)).hosts.filter(({ verdict }) => verdict !== 'same')).toEqual([]);
    await rollBack(view.name);
    expect((await planOf(source)).hosts).toEqual(before.hosts);
  });

  it('is applied, shown and rolled back from the command line', async () => {
    const env = { COREFLEET_URL: fleet.url, COREFLEET_TOKEN: TOKEN };
    const before = governors();
    const lacking = await cli(
      ['policy', 'apply', tempFile('p.yaml', fileOf('p', { uncore: { max_freq: 'min' } })), '--yes'],
      env,
    );
    expect(lacking).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('It would fail on grace-01, ryzen-01, ryzen-02'),
    });
    const file = tempFile('p.yaml', `\uFEFF${fileOf('p', { pstates: { governor: 'performance' } })}\r\n`);
    const applied = await cliJson(['policy', 'apply', file, '--yes', '--wait'], env);
    expect(applied).toMatchObject({ code: 0, json: { revision: 1, rollout: { status: 'completed' } } });
    host('client-01').machine.writeFile(GOVERNOR, 'powersave');
    expect((await cli('policy status', env)).stdout).toContain(
      'client-01:\n  drift: pstates.governor is powersave on CPU 0',
    );
    expect(await cli('policy rollback --yes --wait', env)).toMatchObject({ code: 0 });
    expect(governors()).toEqual(before);
  });
});
