import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openDatabase } from '#libs/database';
import { EventLog } from '#libs/event-log';
import { cli, cliJson } from '../support/cli.ts';
import { holdLoad } from '../support/held-load.ts';
import { quietLog, type Rack, sixCores, startRack } from '../support/rack.ts';

let rack: Rack;

const QUICK_FLAGS =
  '--strategy classic --coarse-step 15 --fine-step 5 --search-duration 20 --confirm-duration 30s --validate-duration 0.5m';
const SLOW = { searchDurationSeconds: 600, coarseStep: 5 };

beforeAll(async () => {
  const hosts = [
    { ...sixCores('cap-n'), count: 4, labels: { rack: 'r1' } },
    sixCores('no-driver', {}, { labels: { rack: 'r1' }, faults: { missingDriver: true } }),
    sixCores('pausing', { light: -20 }, { bios: '3.10', baseline: -1 }),
    sixCores('frozen', {}, { bios: '3.1' }),
    sixCores('waiting'),
    sixCores('hurried'),
    sixCores('fragile', { heavy: -28 }),
  ];
  rack = await startRack(hosts, { speed: 3000, silenceSeconds: 12 });
});

afterAll(() => rack.stop());

async function eventsOf(kind, id) {
  const database = await openDatabase(rack.databaseUrl, { log: quietLog, signal: AbortSignal.timeout(10_000) });
  const events = await (await EventLog.open(database)).readStream(kind, id);
  await database.destroy();
  return events;
}

describe('a campaign', () => {
  it("keeps to its cap, and one host's trouble does not hold up the others", async () => {
    const { code, json, stderr } = await cliJson(
      `tune start --hosts rack=r1 --max-parallel 2 ${QUICK_FLAGS} --wait --yes`,
      rack.env,
    );
    expect(json.hosts.map(({ status }) => status)).toEqual([
      'completed',
      'completed',
      'completed',
      'completed',
      'failed',
    ]);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/no-driver is failed.*ryzen_smu/) });
    for (const { host, offsets } of json.hosts.slice(0, 4)) expect(rack.machine(host).offsets()).toEqual(offsets);

    let running = 0;
    const counts = (await eventsOf('campaign', json.campaignId)).map(({ event }) => {
      running += { SlotTaken: 1, SessionLeft: -1 }[event.type] ?? 0;
      return running;
    });
    expect(Math.max(...counts)).toBe(2);
  });

  it('gives the place of a silent host to the next, and goes on when that host is back', async () => {
    const { machine } = rack.host('frozen');
    const second = holdLoad(machine, 1);
    await rack.tune('frozen,waiting', SLOW, { maxParallel: 1 });
    await second.started;
    await machine.stop();
    await rack.reaches('waiting', 'completed');
    expect(await rack.session('frozen')).toMatchObject({ status: 'paused', pauseCause: 'host-silent' });
    expect((await rack.api.get('hosts', { hosts: 'frozen' })).hosts[0]).toMatchObject({
      online: false,
      telemetry: null,
    });
    const lost = async () => (await rack.api.get('runs', { hosts: 'frozen', outcome: 'host-lost' })).runs;
    await rack.api.request('POST', 'history/rebuild');
    expect(await lost()).toMatchObject([{ host: 'frozen', status: 'paused' }]);
    await rack.host('frozen').start();
    expect(await rack.reaches('frozen', 'completed')).toMatchObject({ failures: 0, reboots: 0 });
    expect(await lost()).toEqual([]);
  });
});

describe('a session', () => {
  it('pauses at the baseline, resumes, exports its profile and validates it again', async () => {
    const second = holdLoad(rack.machine('pausing'), 1);
    await rack.tune('pausing', SLOW);
    await second.started;
    expect(Math.min(...Object.values(rack.machine('pausing').offsets()))).toBeLessThan(-1);
    expect((await cliJson('tune pause --hosts pausing', rack.env)).json.hosts).toMatchObject([
      { status: 'paused', stopping: false },
    ]);
    expect(Object.values(rack.machine('pausing').offsets())).toEqual(Array(6).fill(-1));
    expect(rack.machine('pausing').runningProcesses()).toEqual([]);
    expect((await cli('tune status --hosts pausing --wait', rack.env)).code).toBe(1);
    expect((await cli('tune export --hosts pausing', rack.env)).code).toBe(1);

    await cli('tune resume --hosts paus*', rack.env);
    const { code, json } = await cliJson('tune status --hosts pausing --wait', rack.env);
    const [{ id, offsets }] = json.hosts;
    expect({ code, offsets: Object.values(offsets) }).toEqual({ code: 0, offsets: Array(6).fill(-20 + 14) });
    expect((await cliJson('tune export --hosts pausing', rack.env)).json.hosts).toMatchObject([
      { version: 1, sessionId: id, offsets, context: { bios: '3.10' }, evidence: { validated: true } },
    ]);

    const again = await cliJson(
      'tune validate --hosts pausing,hurried --strategy classic --validate-duration 30 --wait --yes',
      rack.env,
    );
    expect(again.json.hosts).toMatchObject([
      { error: { code: 'no_profile' } },
      { status: 'completed', offsets, trials: 6 + 1 + 2 },
    ]);
  });

  it('does not export a profile that has since failed validation', async () => {
    await rack.tune('fragile', { guardBand: 0 });
    await rack.reaches('fragile', 'completed');
    await rack.tune('fragile', { mode: 'AVX2', budgetSeconds: 60 }, { revalidate: true });
    expect((await rack.reaches('fragile', 'unproven')).failures).toBeGreaterThan(0);
    const { code, json } = await cliJson('tune export --hosts fragile', rack.env);
    expect({ code, error: json.hosts[0].error.code }).toEqual({ code: 1, error: 'profile_disproved' });
  });

  it('ends unproven, at the baseline, when its budget runs out', async () => {
    const { code, json } = await cliJson(
      'tune start --hosts hurried --strategy classic --budget 10m --wait --yes',
      rack.env,
    );
    expect({ code, ...json.hosts[0] }).toMatchObject({ code: 1, status: 'unproven', offsets: null });
    expect(json.hosts[0].hostSeconds).toBeLessThanOrEqual(600);
    expect(Object.values(rack.machine('hurried').offsets())).toEqual(Array(6).fill(0));
  });
});

describe('history', () => {
  it('compares a BIOS version as text', async () => {
    const hostsOn = async (bios) =>
      (await cliJson(`history runs --bios ${bios}`, rack.env)).json.runs.map(({ host }) => host);
    expect(await hostsOn('3.10')).toEqual(['pausing', 'pausing']);
    expect(await hostsOn('3.1')).toEqual(['frozen']);
  });

  it('pages runs without gaps or repeats', async () => {
    const all = (await rack.api.get('runs')).runs;
    const first = await rack.api.get('runs', { limit: 4 });
    const rest = await rack.api.get('runs', { cursor: first.next });
    expect([...first.runs, ...rest.runs]).toEqual(all);
    expect(rest.next).toBeNull();
  });

  it('holds every trial of a session, with its context', async () => {
    const session = await rack.session('frozen');
    const { trials } = await rack.api.get(`runs/${session.id}/trials`, { limit: 500 });
    expect(trials).toHaveLength(session.trials);
    expect(new Set(trials.map(({ contextId }) => contextId))).toEqual(new Set([session.context.id]));
  });
});
