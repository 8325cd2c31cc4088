import {
  type HostAnswer,
  isHostFailure,
  type QualifyOptions,
  type QualifyReceipt,
  type QualifyRunView,
  toProblem,
} from '#libs/contracts';
import { delay } from '#libs/runtime';
import type { GatewayClient } from '../targets/gateway-client.ts';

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

/** Waits for them all. One host's error is only that host's, and `stopping` aborts those that are under way. */
export async function qualifyTogether(
  client: GatewayClient,
  hosts: readonly string[],
  options: QualifyOptions,
  stopping: AbortSignal,
): Promise<HostAnswer<QualifyRunView>[]> {
  const receipts = await client.request<Receipts>('POST', 'qualifications', { hosts, options });
  return Promise.all(
    receipts.hosts.map((receipt) =>
      isHostFailure(receipt)
        ? receipt
        : follow(client, receipt.id, stopping).catch((error) => ({ host: receipt.host, error: toProblem(error) })),
    ),
  );
}
