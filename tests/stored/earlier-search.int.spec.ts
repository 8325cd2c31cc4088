import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { EARLIER_SEARCH_WARNING } from '#libs/contracts';
import { cli, cliJson, eventually, tempFile } from '../support/cli.ts';
import { ANSWERS, FOLDER, HOSTS, SESSIONS } from './earlier-search.ts';
import { startRestored } from './readers.ts';

const { search, 'search on a small budget': onB } = SESSIONS;
const BRIEF_ROLLOUT = { checkSeconds: 0, soakSeconds: 10 };

let rack;
const isFree = (host) =>
  eventually(async () =>
    expect((await rack.api.get('hosts', { hosts: host })).hosts).toMatchObject([{ online: true, job: null }]),
  );

async function tune(host, options, more = {}) {
  await isFree(host);
  await rack.tune(host, options, more);
  const session = await rack.reaches(host, 'completed');
  await isFree(host);
  return session;
}

async function planMarks(host) {
  const { rollout, refused } = await rack.api.request('POST', 'rollouts', { hosts: host, dryRun: true });
  expect(refused).toEqual([]);
  return rollout.waves[0].hosts[0].byEarlierSearch;
}

const importMarks = async (profile) => (await rack.api.request('POST', 'profiles/import', { profile })).byEarlierSearch;
const exported = async (host) => (await rack.api.get('profiles/export', { hosts: host })).hosts[0];

beforeAll(async () => {
  rack = await startRestored(FOLDER, HOSTS);
});
afterAll(() => rack?.stop());

describe("the sessions of version 0.1.0's adaptive search", () => {
  it.each(Object.entries(SESSIONS))(
    'open, explain and export with their figures, and a mark: %s',
    async (_, { id }) => {
      const [path, byEarlierSearch] = [`sessions/${id}`, true];
      const { cores: _cores, loadsNotCovered: _loads, ...view } = ANSWERS[path];
      expect(await rack.api.get(path)).toMatchObject({ ...view, byEarlierSearch });

      const { cores, dies, ...explanation } = ANSWERS[`${path}/explanation`];
      const figures = ({ trials: _trials, ...rest }) => rest;
      expect(await rack.api.get(`${path}/explanation`)).toMatchObject({
        ...explanation,
        ...{ cores: cores.map(figures), dies: dies.map(figures), grounds: null, byEarlierSearch },
      });

      const profile = ANSWERS[`${path}/profile`];
      expect(await rack.api.get(`${path}/profile`)).toEqual({
        ...profile,
        evidence: { ...profile.evidence, byEarlierSearch },
      });
    },
  );

  it.each([
    'tune status',
    'tune explain --hosts b',
    'tune export',
    'profile rollout --hosts b --dry-run',
    'history bios-sheet --hosts b',
  ])('are warned of by %s', async (command) => {
    await isFree('b');
    const { stdout, stderr } = await cli(command, rack.env);
    expect(stdout + stderr).toContain(EARLIER_SEARCH_WARNING);
  });

  it('stay marked through validations by either strategy, and in service', async () => {
    for (const strategy of ['classic', 'adaptive'])
      expect(await tune('a', { strategy }, { revalidate: true })).toMatchObject({ byEarlierSearch: true });
    expect(await planMarks('a')).toBe(true);
    const { rollout } = await rack.api.request('POST', 'rollouts', { hosts: 'a', options: BRIEF_ROLLOUT });
    await eventually(async () =>
      expect(await rack.api.get(`rollouts/${rollout.id}`)).toMatchObject({ status: 'completed' }),
    );
    expect((await cli('profile status', rack.env)).stdout).toContain(`\na: ${EARLIER_SEARCH_WARNING}`);
    expect((await exported('a')).evidence.byEarlierSearch).toBe(true);
  });

  it("lose the mark in service once a stale host is re-tuned by today's search, whose profile passes a check", async () => {
    const statusIs = (status) =>
      eventually(async () => expect((await rack.api.get('profiles', { hosts: 'a' })).hosts).toMatchObject([status]));
    await rack.api.request('PUT', 'profiles/policy', { hosts: 'a', onStale: 'retune' });
    await rack.api.request('POST', 'emulator/flash-bios', { hosts: 'a', bios: 'next', shift: 3 });
    await statusIs({ state: 'applied', byEarlierSearch: false, profile: { context: { bios: 'next' } } });
    expect(await rack.session('a')).toMatchObject({ revalidates: null, options: { strategy: 'adaptive' } });
    await isFree('a');
    await rack.api.request('POST', 'profiles/check', { hosts: 'a', checkSeconds: 10 });
    await statusIs({ state: 'applied', lastCheck: { status: 'passed' } });
  });

  it("stay marked through an export and an import, in a log that lacks the session, and in that version's file", async () => {
    const [today] = (await cliJson('profile export --hosts b', rack.env)).json.hosts;
    for (const profile of [today, ANSWERS[`sessions/${onB.id}/profile`]]) {
      const file = tempFile('profile.json', { ...profile, sessionId: 'elsewhere' });
      expect((await cli(`profile import ${file}`, rack.env)).stdout).toContain(EARLIER_SEARCH_WARNING);
      expect(await planMarks('b')).toBe(true);
      expect(await exported('b')).toMatchObject({ sessionId: 'elsewhere', evidence: { byEarlierSearch: true } });
    }
  });

  it("give way to today's search, whose profile has no mark and whose limits are not compared with theirs", async () => {
    await rack.api.request('POST', 'emulator/flash-bios', { hosts: 'b', bios: 'next' });
    await eventually(async () =>
      expect((await rack.api.get('hosts', { hosts: 'b' })).hosts[0].context.bios).toBe('next'),
    );
    const { options, context } = ANSWERS[`sessions/${onB.id}`];
    await isFree('b');
    await rack.api.request('POST', 'campaigns', { hosts: 'b', options });
    const { id, byEarlierSearch } = await rack.reaches('b', 'completed');
    await isFree('b');
    const profile = await exported('b');
    expect([byEarlierSearch, await planMarks('b'), await importMarks(profile)]).toEqual([false, false, false]);

    const { leftOut } = await rack.api.get('compare/bios', { a: context.bios, b: 'next', hosts: 'b' });
    expect(leftOut).toMatchObject([{ reason: 'other-options', examples: ['b'] }]);
    expect((await rack.api.get('compare/runs', { a: search.id, b: id })).notes.join()).toContain('not comparable');
  });
});
