import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { cliJson, tempFile } from '../support/cli.ts';
import { needShared, shared } from '../support/requirements.ts';

it('tunes reference hosts through the real services near the published row for guard band 14', {
  timeout: 300_000,
}, async (context) => {
  needShared(context);
  const { seed, hosts } = JSON.parse(readFileSync(shared('fleets/reference-100.json'), 'utf8'));
  const fleet = tempFile('fleet.json', { seed, hosts: hosts.slice(0, 8) });
  // The row is for a light load that ends on time. mprime would run on to the end of each test.
  const options = '--strategy classic --backend stress-ng --guard-band 14';
  const { code, json } = await cliJson(`demo --fleet ${fleet} ${options} --exit`);
  const mean = (value) => json.hosts.reduce((sum, host) => sum + value(host), 0) / json.hosts.length;
  expect(code).toBe(0);
  // The row is 7.0 hours, 7.6 reboots, 9.5 steps and 96%. The bounds allow for a sample of eight.
  expect(Math.abs(mean(({ hostSeconds }) => hostSeconds / 3600) - 7.0)).toBeLessThan(0.7);
  expect(Math.abs(mean(({ reboots }) => reboots) - 7.6)).toBeLessThan(3);
  expect(Math.abs(mean(({ stepsGivenUp }) => stepsGivenUp) - 9.5)).toBeLessThan(1);
  expect(mean(({ stable }) => Number(stable))).toBeGreaterThanOrEqual(7 / 8);
});
