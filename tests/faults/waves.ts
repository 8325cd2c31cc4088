import assert from 'node:assert/strict';
import { eventually } from '../support/cli.ts';
import { CHECKED_BRIEFLY, safeProfile } from './operator.ts';
import type { Site } from './site.ts';
import { PATIENCE_MS } from './supervised.ts';

const isOpen = ({ status }) => status === 'waiting' || status === 'soaking';

/** A profile that no host has yet, since one that is unchanged needs no soak. A power cut must not count against it. */
async function startRollout({ api }: Site, name: string) {
  const { hosts } = await eventually(async () => {
    const cleared = await api.request('POST', 'hosts/clear', { hosts: 'all' });
    assert.deepEqual(
      cleared.hosts.filter(({ error }) => error),
      [],
    );
    const fleet = await api.get('hosts');
    assert(fleet.hosts.every(({ online }) => online));
    return fleet;
  }, PATIENCE_MS);
  for (const view of hosts) await api.request('POST', 'profiles/import', { profile: safeProfile(view, name) });
  const options = { ...CHECKED_BRIEFLY, waveSize: 1 };
  const { rollout, refused } = await api.request('POST', 'rollouts', { hosts: 'all', options });
  assert.deepEqual(refused, []);
  return rollout;
}

/**
 * Rolls a profile out to an idle fleet, one host to a wave, and calls `strike` between each wave and the next.
 * That moment lasts milliseconds unless the next host is offline, so each is cut off until its turn.
 */
export async function rollOutInWaves(site: Site, name: string, strike: () => Promise<void>) {
  const { id, waves } = await startRollout(site, name);
  const hosts = waves.map(({ hosts: [{ host }] }) => host);
  const links = hosts.map((host) => site.links.find((link) => link.name === `${host} to NATS`));
  for (const link of links) link.cut();
  await eventually(async () => assert((await site.api.get('hosts')).hosts.every(({ online }) => !online)), PATIENCE_MS);
  for (const [index, link] of links.entries()) {
    link.mend();
    const members = await eventually(async () => {
      const { rollouts } = await site.api.get('rollouts');
      const all = rollouts.find((one) => one.id === id).waves.flatMap((wave) => wave.hosts);
      assert(!isOpen(all[index]), `Wave ${index + 1} of rollout ${id} has not ended.`);
      return all;
    }, PATIENCE_MS);
    assert.equal(members[index].status, 'applied', `${hosts[index]} lacks rollout ${id}: ${members[index].reason}`);
    if (members[index + 1]?.status === 'waiting') await strike();
  }
}
