import { expect, it } from 'vitest';
import { readFleetFile, scoreProfile } from '#libs/emulator';
import { needShared, shared } from '../support/requirements.ts';

it('the reference fleet loads with its silicon as given, and is stable at stock', async (context) => {
  needShared(context);
  const { hosts } = await readFleetFile(shared('fleets', 'reference-100.json'));
  expect(hosts).toHaveLength(100);
  expect(hosts[0]).toMatchObject({ name: 'r1-n01', bios: '3.10', silicon: { dieLimits: [-18, -22] } });
  expect(hosts.filter((host) => !scoreProfile(host, {}).stable)).toEqual([]);
});
