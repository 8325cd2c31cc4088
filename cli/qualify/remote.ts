import {
  type HostAnswer,
  isHostFailure,
  type QualifyOptions,
  type QualifyReceipt,
  type QualifyRunView,
  type RackLimits,
  toProblem,
} from '#libs/contracts';
import { delay } from '#libs/runtime';
import type { GatewayClient } from '../targets/gateway-client.ts';
import { watchingHosts } from '../targets/waiting.ts';
import { note } from '../terminal/output.ts';

const POLL_MS = 1000;

export type Receipts = { hosts: HostAnswer<QualifyReceipt>[] };

async function follow(client: GatewayClient, id: string | null, stopping: AbortSignal): Promise<QualifyRunView> {
  while (!stopping.aborted) {
    await delay(POLL_MS, stopping);
    const run = await client.poll<QualifyRunView>(`qualifications/${id}`, {}, stopping);
    if (run.status !== 'running') return run;
  }
  return client.request('POST', `qualifications/${id}/abort`);
}

interface Plan {
  readonly hosts: readonly string[];
  readonly options: QualifyOptions;
  readonly limits: RackLimits;
  readonly maxParallel: number;
}

/**
 * Starts each host as the cap and its rack allow, and waits for them all. One host's error is only that host's.
 * `stopping` aborts those that are under way, and leaves out those that have yet to start.
 */
export async function qualifyHosts(
  client: GatewayClient,
  { hosts, options, limits, maxParallel }: Plan,
  stopping: AbortSignal,
): Promise<HostAnswer<QualifyRunView>[]> {
  const waiting = [...hosts];
  const underWay = new Set<string>();
  const runs = new Map<string, HostAnswer<QualifyRunView> | Promise<HostAnswer<QualifyRunView>>>();
  let hasToldOfRack = false;

  const take = (receipt: HostAnswer<QualifyReceipt>): void => {
    const { host } = receipt;
    if (!isHostFailure(receipt)) {
      underWay.add(host);
      const run = follow(client, receipt.id, stopping).catch((error) => ({ host, error: toProblem(error) }));
      runs.set(
        host,
        run.finally(() => underWay.delete(host)),
      );
    } else if (receipt.error.code === 'rack_full') {
      if (!hasToldOfRack) note('Some hosts wait for room in their rack.');
      hasToldOfRack = true;
      // Behind the others, which may be in a rack that has room.
      waiting.push(host);
    } else {
      runs.set(host, receipt);
    }
  };
  const start = async (next: readonly string[]): Promise<Receipts['hosts']> => {
    try {
      return (await client.request<Receipts>('POST', 'qualifications', { hosts: next, options, ...limits })).hosts;
    } catch (error) {
      // Or the verdicts so far would be lost.
      if (runs.size === 0) throw error;
      return next.map((host) => ({ host, error: toProblem(error) }));
    }
  };
  const all = async (): Promise<HostAnswer<QualifyRunView>[]> => {
    while (waiting.length > 0 && !stopping.aborted) {
      const next = waiting.splice(0, maxParallel - underWay.size);
      if (next.length > 0) for (const receipt of await start(next)) take(receipt);
      if (waiting.length > 0) await delay(POLL_MS, stopping);
    }
    return Promise.all(hosts.flatMap((host) => runs.get(host) ?? []));
  };
  return watchingHosts(client, () => [...underWay], all);
}
