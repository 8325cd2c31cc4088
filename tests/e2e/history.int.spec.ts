import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { BiosComparison, GroupPage, RunComparison, RunPage, TimelinePage, TrialPage } from '#libs/contracts';
import { cli, cliJson, tempDirectory } from '../support/cli.ts';
import { type Rack, sixCores, startRack } from '../support/rack.ts';

const ODD = `=1+1 <b>'"`;
const HOSTS = ['h1', 'h2', 'h3'];
const SHIFT = 3;

/** Single steps over a short range: exact, and a few trials a core. */
const SEARCH = { startOffset: -10, maxOffset: -20, coarseStep: 3, fineStep: 1, guardBand: 2, autoValidate: false };

/** The last core is out of the search's reach, and so stays at its floor. */
function host(name: string, index: number) {
  const limits = [-14, -15, -16, -17, -14 - index, -40];
  const cores = limits.map((limit) => ({ light: limit, heavy: limit, transient: -99 }));
  const labels = { rack: index === 0 ? ODD : 'r1' };
  return sixCores(name, {}, { bios: '3.1', labels, silicon: { firstFailureSeconds: 0.5, dieLimits: [-99], cores } });
}

let rack: Rack;
const get = (path: string, query = {}) => rack.api.get(path, query);
const runs = async (query = {}) => (await get('runs', query)).runs;
const download = (path: string) =>
  fetch(`${rack.url}/api/v1/${path}`, { headers: { authorization: `Bearer ${rack.token}` } });

async function tuneAll(options = {}) {
  await rack.tune('all', { ...SEARCH, ...options });
  for (const name of HOSTS) await rack.reaches(name, 'completed');
}

beforeAll(async () => {
  rack = await startRack(HOSTS.map(host));
  await tuneAll();
  await rack.api.request('POST', 'emulator/flash-bios', { hosts: 'all', bios: '3.10', shift: SHIFT });
  await tuneAll();
  await rack.api.request('POST', 'emulator/flash-bios', { hosts: 'all', bios: ODD });
  await tuneAll({ guardBand: 6 });
}, 400_000);
afterAll(() => rack?.stop());

describe('history compare', () => {
  it('finds the amount by which a BIOS update moved the limits', async () => {
    const { json } = await cliJson('history compare --bios 3.1 --bios 3.10', rack.env);
    expect(BiosComparison.parse(json)).toMatchObject({
      verdict: 'shallower',
      shift: { mean: SHIFT },
      hostCount: 3,
      coreCount: 15,
      atFloor: { both: 3 },
      a: { runs: 3 },
    });
  });

  it('finds none where only the guard band changed', async () => {
    const { stdout } = await cli(['history', 'compare', '--bios', '3.10', '--bios', ODD], rack.env);
    expect(stdout).toContain(`No shift found from 3.10 to ${ODD}: 0.0 steps`);
    expect(stdout).toContain('The guard band differs on 3 hosts');
  });

  it('says when the hosts are too few, and when no host has had a version', async () => {
    expect(await get('compare/bios', { a: '3.1', b: '3.10', hosts: 'rack=r1' })).toMatchObject({
      verdict: 'too-thin',
      hostCount: 2,
    });
    await expect(get('compare/bios', { a: '3.1', b: '3.100' })).rejects.toThrow('No host has had BIOS "3.100"');
  });

  it('tells a change of limit from a change of offset in two runs', async () => {
    const [newest, , oldest] = await runs({ hosts: 'h1' });
    const { cores, contextChanges } = RunComparison.parse(await get('compare/runs', { a: oldest.id, b: newest.id }));
    expect(cores[3]).toMatchObject({ a: { limit: -17 }, limitChange: SHIFT, offsetChange: SHIFT + 4 });
    expect(contextChanges).toEqual([{ field: 'bios', from: '3.1', to: ODD }]);
  });
});

describe('lists', () => {
  it.each([
    [{ bios: '3.1' }, 3],
    [{ bios: ODD, hosts: `rack=${ODD}` }, 1],
    [{ bios: "' OR '1'='1" }, 0],
    [{ cpu: '5600x', status: 'completed' }, 9],
    [{ cpu: '5600' }, 0],
    [{ cpu: '%' }, 0],
    [{ outcome: 'crashed' }, 0],
  ])('of runs, cores and trials agree on %j', async (filter, count) => {
    const found = RunPage.parse(await get('runs', filter)).runs;
    expect(found).toHaveLength(count);
    expect((await get('core-results', filter)).cores).toHaveLength(6 * count);
    const { trials } = await get('exports/trials', filter);
    expect(trials).toHaveLength(found.reduce((sum, run) => sum + run.trials, 0));
  });

  it('split at a time with no run lost or repeated', async () => {
    const all = await runs();
    const at = all[4].startedAt;
    const [later, earlier] = [await runs({ since: at }), await runs({ until: at })];
    expect([...later, ...earlier]).toEqual(all);
    expect(earlier.length).toBeGreaterThanOrEqual(3);
  });

  it('page with no row lost or repeated', async () => {
    for (const [path, name, query] of [
      ['runs', 'runs'],
      ['run-groups', 'groups'],
      ['hosts/h1/timeline', 'entries'],
      ['trials', 'trials', { verdict: 'computation', hosts: 'h1' }],
    ]) {
      const paged = [];
      for (let cursor; cursor !== null; ) {
        const page = await get(path, { ...query, limit: 2, cursor });
        paged.push(...page[name]);
        cursor = page.next;
      }
      expect(paged.length).toBeGreaterThan(2);
      expect(paged).toEqual((await get(path, { ...query, limit: 500 }))[name]);
    }
  });

  it('group by context, with counts', async () => {
    const { total, groups } = GroupPage.parse(await get('run-groups'));
    expect(total).toMatchObject({ runs: 9, outcomes: { completed: 9, crashed: 0, stopped: 0 } });
    expect(groups.map(({ context, hosts, runs }) => [context.bios, hosts, runs])).toEqual([
      [ODD, 3, 3],
      ['3.10', 3, 3],
      ['3.1', 3, 3],
    ]);
    const { versions } = await get('bios-versions');
    expect(versions.map(({ bios, hosts, tunedHosts }) => [bios, hosts, tunedHosts])).toEqual([
      ['3.1', 0, 3],
      ['3.10', 0, 3],
      [ODD, 3, 3],
    ]);
  });

  it("show a host's BIOS updates in its timeline", async () => {
    const { entries } = TimelinePage.parse(await get('hosts/h2/timeline', { kind: 'context' }));
    expect(entries.map(({ text }) => text)).toEqual([
      `Changed BIOS from 3.10 to ${ODD}.`,
      'Changed BIOS from 3.1 to 3.10.',
    ]);
  });
});

describe('exports', () => {
  it('write a CSV file in which text stays text and offsets stay numbers', async () => {
    const directory = tempDirectory();
    const output = join(directory, 'cores.csv');
    expect(
      await cli(['history', 'export', 'cores', '--hosts', 'h1', '--bios', ODD, '-o', output], rack.env),
    ).toMatchObject({ code: 0 });
    expect(readFileSync(output, 'utf8')).toMatch(/,h1,session,completed,"'=1\+1 <b>'""",.*,3,-8,-14,false,/);
    expect(readdirSync(directory)).toEqual(['cores.csv']);
  });

  it('leave no file when the filter is wrong', async () => {
    const directory = tempDirectory();
    const result = await cli(['history', 'export', '--hosts', 'nobody', '-o', join(directory, 'runs.json')], rack.env);
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('matches no host') });
    expect(readdirSync(directory)).toEqual([]);
  });

  it('have a CSV line for each trial', async () => {
    const { trials } = TrialPage.parse(await get('trials', { hosts: 'h1', verdict: 'pass', limit: 500 }));
    const lines = (await (await download('exports/trials?format=csv&hosts=h1&verdict=pass')).text())
      .trimEnd()
      .split('\r\n');
    expect(lines).toHaveLength(trials.length + 1);
    expect(lines.slice(1).find((line) => !line.includes(',qualification,'))).toContain(',coarse_search,0,-10,');
  });

  it('give the latest profile as a BIOS sheet', async () => {
    const [sheet] = (await get('bios-sheet', { hosts: 'h1' })).hosts;
    expect(sheet.rows[3]).toMatchObject({ biosCore: 3, sign: 'Negative', magnitude: 8 });
  });
});

describe('archiving', () => {
  const change = (action: string, body: object) => rack.api.request('POST', `history/${action}`, body);
  const answers = () =>
    Promise.all([
      ...['runs', 'core-results', 'run-groups', 'exports/trials'].map((path) => get(path, { archived: 'include' })),
      ...['runs', 'bios-versions', 'hosts', 'hosts/h1/timeline'].map(async (path) => {
        const answer = await get(path);
        return answer.hosts?.map(({ telemetry, offsets, online, ...record }) => record) ?? answer;
      }),
      get('compare/bios', { a: '3.1', b: '3.10' }),
    ]);

  it('changes nothing if one of the runs is unknown', async () => {
    await expect(change('archive', { runs: [(await runs())[0].id, 'nothing'] })).rejects.toThrow('There is no run');
    expect(await runs({ archived: 'only' })).toEqual([]);
  });

  it('hides runs, outlasts a rebuild that gives the same answers, and can be undone', async () => {
    const [run] = await runs({ bios: '3.1' });
    const [{ contextId }] = await runs({ bios: ODD });
    expect(await change('archive', { runs: [run.id], contexts: [contextId] })).toEqual({ runs: 4 });
    expect(await runs()).toHaveLength(5);
    expect(await get('compare/bios', { a: '3.1', b: '3.10' })).toMatchObject({ verdict: 'too-thin', hostCount: 2 });

    const before = await answers();
    const { json } = await cliJson('history rebuild', rack.env);
    expect((await get('history/status')).position).toBeGreaterThanOrEqual(json.events);
    expect(await answers()).toEqual(before);

    expect(await change('restore', { runs: [run.id], contexts: [contextId] })).toEqual({ runs: 4 });
    expect(await runs()).toHaveLength(9);
  });

  it('a query that meets a rebuild gets the whole answer', async () => {
    const before = await runs();
    const [, ...during] = await Promise.all([change('rebuild', {}), ...Array.from({ length: 8 }, () => runs())]);
    expect(during).toEqual(Array(8).fill(before));
  });
});
