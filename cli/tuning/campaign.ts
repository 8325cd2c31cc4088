import type { Command } from 'commander';
import {
  type CampaignReceipt,
  fields,
  type HostAnswer,
  isHostFailure,
  MaxParallel,
  RackLimits,
  type SessionView,
  TuningOptions,
  type TuningReport,
} from '#libs/contracts';
import type { GatewayClient, Query } from '../targets/gateway-client.ts';
import { waitFor } from '../targets/waiting.ts';
import { note, type OutputFlags } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { isUnderWay, progressFor } from './progress.ts';

export const TUNING_FLAGS = new SchemaFlags(TuningOptions);
const CAP_FLAGS = new SchemaFlags(fields({ maxParallel: MaxParallel.optional(), ...RackLimits.shape }));

export function addCampaignFlags(command: Command): Command {
  return TUNING_FLAGS.addTo(CAP_FLAGS.addTo(command.optionsGroup('Tuning:')));
}

export function readCampaignFlags(flags: object): { options: TuningOptions; maxParallel: number | null } & RackLimits {
  const options = TUNING_FLAGS.read(flags);
  const { maxParallel = null, ...limits } = CAP_FLAGS.read(flags);
  return { options, maxParallel, ...limits };
}

/** A paused session ends the wait too: it needs someone, and a script should not hang on it. */
export function waitForSessions(
  client: GatewayClient,
  query: Query,
  flags: OutputFlags,
  signal?: AbortSignal,
): Promise<SessionView[]> {
  const progress = progressFor(flags);
  return waitFor<SessionView[]>(client, {
    read: async () => (await client.poll<TuningReport>('sessions', query, signal)).hosts,
    isOver: (sessions) => !sessions.some(isUnderWay) || signal?.aborted === true,
    hostsAtWork: (sessions) => sessions.filter(isUnderWay).map(({ host }) => host),
    // A big campaign's report is big, and costs the controller more.
    pollMs: (sessions) => Math.min(250 + 10 * sessions.length, 5000),
    show: progress.show,
    tell(line) {
      progress.clear();
      note(line);
    },
    signal,
  }).finally(progress.clear);
}

/** Each host's session, or why it has none. */
export function withRefusals(receipt: CampaignReceipt, sessions: readonly SessionView[]): HostAnswer<SessionView>[] {
  const byHost = new Map(sessions.map((session) => [session.host, session]));
  return receipt.hosts.flatMap((entry): HostAnswer<SessionView> | [] =>
    isHostFailure(entry) ? entry : (byHost.get(entry.host) ?? []),
  );
}
