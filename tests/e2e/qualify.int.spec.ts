import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { cli, cliJson, tempDirectory } from '../support/cli.ts';
import { holdLoad } from '../support/held-load.ts';
import { type Rack, sixCores, startRack } from '../support/rack.ts';

const FLEET = 'alpha-good,alpha-inert,alpha-swapped';
let rack: Rack;

beforeAll(async () => {
  rack = await startRack([
    sixCores('alpha-good'),
    sixCores('alpha-inert', {}, { faults: { inertOffsets: true } }),
    sixCores('alpha-swapped', {}, { faults: { swappedCores: [1, 4] } }),
    { name: 'epyc', cpu: '4344P', tools: ['stress-ng'] },
  ]);
});

afterAll(() => rack.stop());

const recordOf = async (host) => (await rack.api.get('hosts', { hosts: host })).hosts[0];

it('a dry run, a missing --yes and a report that cannot be written touch no host', async () => {
  expect((await cli(`qualify --hosts ${FLEET} --dry-run`, rack.env)).code).toBe(0);
  expect((await cli(`qualify --hosts ${FLEET}`, rack.env)).code).toBe(2);
  expect((await cli(`qualify --hosts ${FLEET} --yes --report ${tempDirectory()}/no/such.json`, rack.env)).code).toBe(2);
  expect(rack.machine('alpha-good').smuCommands.filter(({ name }) => name === 'setCo')).toEqual([]);
});

it('of a good host, an inert one and a swapped one, sessions qualify and tune only the first', async () => {
  await rack.tune(FLEET);
  expect((await rack.reaches('alpha-good', 'completed')).qualification.qualified).toBe(true);
  expect((await rack.reaches('alpha-inert', 'failed')).reason).toMatch(/did not qualify.*ignores them/);
  expect((await rack.reaches('alpha-swapped', 'failed')).reason).toMatch(/core 1 follows that of core 4/);
  for (const host of ['alpha-inert', 'alpha-swapped']) {
    expect(new Set(Object.values(rack.machine(host).offsets()))).toEqual(new Set([0]));
  }
  expect((await cli('hosts', rack.env)).stdout).toMatch(/alpha-inert: not qualified/);
});

it('a host qualifies once for each context', async () => {
  await rack.tune('alpha-good');
  expect((await rack.reaches('alpha-good', 'completed')).qualification).toBeUndefined();
  await cli('emulator flash-bios --bios 2.00 --hosts alpha-good --yes', rack.env);
  expect((await recordOf('alpha-good')).qualification).toBeUndefined();
  await rack.tune('alpha-good');
  expect((await rack.reaches('alpha-good', 'completed')).qualification.qualified).toBe(true);
});

it('qualify gives the same verdicts, and a report that names no host', async () => {
  const file = join(tempDirectory(), 'report.json');
  const { code, json } = await cliJson(`qualify --hosts ${FLEET} --yes --report ${file}`, rack.env);
  const verdicts = json.hosts.map(({ host, qualified, checks }) => [host, qualified, checks[0].status]);
  expect([code, ...verdicts]).toEqual([
    1,
    ['alpha-good', true, 'pass'],
    ['alpha-inert', false, 'fail'],
    ['alpha-swapped', false, 'fail'],
  ]);
  const text = readFileSync(file, 'utf8');
  expect(text).not.toMatch(/alpha|serial/i);
  expect(JSON.parse(text).hosts[0].trials[0].readings[0].requestVolts).toBeGreaterThan(0.8);
});

it('a host that failed takes no profile, from a file or from before its failure', async () => {
  const file = join(tempDirectory(), 'profile.json');
  const exported = await cli('profile export --hosts alpha-good', rack.env);
  writeFileSync(file, exported.stdout);
  const { boot } = rack.machine('alpha-good');
  const spawn = vi.spyOn(boot.processes, 'spawn').mockImplementation(() => assert.fail('It is broken.'));
  expect((await cli('qualify --hosts alpha-good --yes', rack.env)).code).toBe(1);
  spawn.mockRestore();
  for (const command of [`profile import ${file}`, 'profile rollout --hosts alpha-good']) {
    const { code, stdout, stderr } = await cli(`${command} --dry-run`, rack.env);
    expect([code > 0, stdout + stderr]).toEqual([
      true,
      expect.stringContaining('corefleet qualify --hosts alpha-good'),
    ]);
  }
});

it('qualify waits for room in the rack, under its own limits or those of a campaign', async () => {
  const start = async (host, limits = {}) =>
    (await rack.api.request('POST', 'qualifications', { hosts: host, ...limits })).hosts[0];
  expect((await start('alpha-good', { rackPowerBudgetWatts: 10 })).error?.code).toBe('over_power_budget');
  const held = holdLoad(rack.machine('alpha-inert'));
  await start('alpha-inert', { rackMaxOut: 1 });
  await held.started;
  expect((await start('alpha-good')).error?.code).toBe('rack_full');
  const waiting = cliJson('qualify --hosts alpha-good,alpha-swapped --rack-max-out 1 --yes', rack.env);
  held.release();
  expect((await waiting).json.hosts.map(({ host, status }) => [host, status])).toEqual([
    ['alpha-good', 'completed'],
    ['alpha-swapped', 'completed'],
  ]);
});

it('an EPYC is tuned only after an explicit qualify, which its session does not repeat', async () => {
  await rack.tune('epyc', { backend: 'stress-ng' });
  expect((await rack.reaches('epyc', 'failed')).reason).toMatch(/corefleet qualify/);
  expect(rack.machine('epyc').smuCommands).toEqual([]);
  const { code, stdout } = await cli('qualify --hosts epyc --yes', rack.env);
  expect([code, stdout]).toEqual([0, expect.stringContaining('epyc: qualified')]);
  await rack.tune('epyc', { backend: 'stress-ng' });
  expect((await rack.reaches('epyc', 'completed')).qualification).toBeUndefined();
});
