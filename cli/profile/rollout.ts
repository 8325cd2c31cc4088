import {
  type HostFailure,
  type ProfileReport,
  RolloutOptions,
  type RolloutReceipt,
  type RolloutView,
} from '#libs/contracts';
import { delay } from '#libs/runtime';
import type { GatewayClient } from '../targets/gateway-client.ts';
import { hostNames, type RemoteHosts, remoteHosts, type TargetFlags } from '../targets/target.ts';
import { confirm, dryRunNote, nameHosts, type WriteFlags } from '../terminal/confirm.ts';
import { markFailed, note, printHosts } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { renderWaves, tallyOf } from './render.ts';

export interface ProfileFlags extends TargetFlags, WriteFlags {
  readonly wait?: boolean;
}

export const ROLLOUT_FLAGS = new SchemaFlags(RolloutOptions);

export const POLL_MS = 300;
/** A host that is down is rolled back when it returns, and a script should not hang on that. */
const ROLLBACK_PATIENCE_MS = 120_000;

export async function waitForRollout(client: GatewayClient, id: string, flags: ProfileFlags): Promise<RolloutView> {
  let shown = '';
  let giveUpAtMs = Infinity;
  for (;;) {
    const rollout = await client.poll<RolloutView>(`rollouts/${encodeURIComponent(id)}`, {});
    if (rollout.status === 'rolling-back') giveUpAtMs = Math.min(giveUpAtMs, performance.now() + ROLLBACK_PATIENCE_MS);
    else if (rollout.status !== 'running') return rollout;
    if (performance.now() > giveUpAtMs) return rollout;
    const line = `${rollout.status}: ${tallyOf(rollout)}`;
    if (line !== shown && !flags.json) note(line);
    shown = line;
    await delay(POLL_MS);
  }
}

function summaryOf({ id, status }: RolloutView, flags: ProfileFlags): string {
  if (flags.dryRun) return dryRunNote(flags);
  return `\nRollout ${id}: ${status}.${status === 'running' ? ' Follow it with: corefleet profile rollouts' : ''}`;
}

async function printRollout(
  { client, selector }: RemoteHosts,
  rollout: RolloutView,
  refused: readonly HostFailure[],
  flags: ProfileFlags,
): Promise<void> {
  const members = new Map(rollout.waves.flatMap(({ hosts }) => hosts).map((member) => [member.host, member]));
  const { hosts: statuses } = await client.poll<ProfileReport>('profiles', { hosts: selector });
  const hosts = statuses.flatMap((status) => (members.has(status.host) ? status : []));
  printHosts(flags, { rollout, hosts: [...hosts, ...refused] }, () => renderWaves(rollout) + summaryOf(rollout, flags));
  const skipped = [...members.values()].filter(({ status }) => status === 'skipped').map(({ host }) => host);
  if (rollout.reason !== null) note(`corefleet: The rollout halted. ${rollout.reason}`);
  else if (skipped.length > 0) note(`corefleet: The rollout skipped ${nameHosts(skipped)}.`);
  if (rollout.reason !== null || skipped.length > 0) markFailed();
}

export async function rollOut(flags: ProfileFlags): Promise<void> {
  const options = ROLLOUT_FLAGS.read(flags);
  const target = await remoteHosts(flags);
  const { client } = target;
  let hosts = target.selector;
  await confirm(flags, async () => {
    hosts = await hostNames(target);
    return `A profile that is too deep can crash a host or corrupt its work. Roll out to ${nameHosts(hosts)}?`;
  });
  const request = { hosts, options, dryRun: flags.dryRun === true };
  const { rollout, refused } = await client.request<RolloutReceipt>('POST', 'rollouts', request);
  if (rollout === null) return printHosts(flags, { rollout, hosts: refused }, () => '');
  const latest = flags.wait && !flags.dryRun ? await waitForRollout(client, rollout.id, flags) : rollout;
  await printRollout(target, latest, refused, flags);
}
