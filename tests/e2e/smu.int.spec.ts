import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { cli, cliJson, tempDirectory } from '../support/cli.ts';
import { type Rack, sixCores, startRack } from '../support/rack.ts';

let rack: Rack;

beforeAll(async () => {
  rack = await startRack([
    sixCores('open', {}, { limits: { overclocking: { maxFrequencyMhz: 4600, maxCoreVolts: 1.25 } } }),
    { name: 'stock', cpu: '7700X' },
    { name: 'old', cpu: '2700X' },
  ]);
});

afterAll(() => rack.stop());

it('pbo set reaches each host that can take it, names the one that cannot, and is in the log', async () => {
  const { code, json } = await cliJson('pbo set --hosts all --ppt 70 --scalar 2 --yes', rack.env);
  const outcomes = Object.fromEntries(
    json.hosts.map(({ host, limits, error }) => [host, limits?.pptWatts ?? error.kind]),
  );
  expect([code, outcomes]).toEqual([1, { open: 70, stock: 70, old: 'refused' }]);
  expect(rack.machine('stock').smuSettings()).toMatchObject({ limits: { pptWatts: 70 }, scalar: 2 });
  expect(rack.machine('old').smuCommands).toEqual([]);
  const database = new pg.Client(rack.databaseUrl);
  await database.connect();
  const { rows } = await database.query('SELECT e::text AS event FROM events e').finally(() => database.end());
  expect(rows.filter(({ event }) => /ChangeOrdered/.test(event) && /pbo\.set/.test(event))).toHaveLength(3);
});

it('a Vdroop sweep runs only where the agent allows it', async () => {
  const sweep = 'oc vdroop --hosts open,stock --core-volts 1.2 --from 3600 --to 4200 --steps 2 --load 5 --yes';
  const { code, stdout, stderr } = await cli(sweep, rack.env);
  expect([code, rack.machine('open').smuSettings().oc]).toEqual([1, null]);
  expect(stdout).toContain('8.0 mV per GHz');
  expect(stderr).toMatch(/stock: .*limits\.overclocking/);
});

it('a backup restores each host from its own entry, also as Windows saves it, and no other CPU', async () => {
  const file = join(tempDirectory(), 'rack.json');
  await rack.api.request('PUT', 'co', { hosts: 'open', offsets: { 0: -20, 4: -15 } });
  const saved = rack.machine('open').offsets();
  expect((await cli(`co backup ${file} --hosts open,stock`, rack.env)).code).toBe(0);
  expect((await cli(`co backup ${file} --hosts open`, rack.env)).code).toBe(2);
  await rack.api.request('POST', 'co/reset', { hosts: 'open', to: 'zero' });
  writeFileSync(file, `\ufeff${readFileSync(file, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le');
  expect((await cli(`co restore ${file} --hosts open,stock --yes`, rack.env)).code).toBe(0);
  expect(rack.machine('open').offsets()).toEqual(saved);
  const { code, json } = await cliJson(`co restore ${file} --hosts stock --from open --yes`, rack.env);
  expect([code, json.hosts[0].error.code]).toEqual([1, 'other_cpu']);
});
