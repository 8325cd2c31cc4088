import { CorefleetError, type HostAnswer, isHostFailure, type StressRunView, toProblem } from '#libs/contracts';
import type { GatewayClient } from '../targets/gateway-client.ts';
import { waitFor } from '../targets/waiting.ts';
import type { Progress, Runs } from './report.ts';

const POLL_MS = 500;
/** How long a host that does not answer is given to report a run that has ended. */
const LAST_REPORT_POLLS = 30;

/** One run's error is only its host's. */
export async function eachRun({ hosts }: Runs, act: (run: StressRunView) => Promise<StressRunView>): Promise<Runs> {
  const answer = async (run: HostAnswer<StressRunView>): Promise<HostAnswer<StressRunView>> =>
    isHostFailure(run) ? run : act(run).catch((error) => ({ host: run.host, error: toProblem(error) }));
  return { hosts: await Promise.all(hosts.map(answer)) };
}

export async function abortRun(client: GatewayClient, run: StressRunView): Promise<StressRunView> {
  try {
    return await client.request('POST', `stress-runs/${run.id}/abort`);
  } catch (error) {
    if (error instanceof CorefleetError && error.code === 'run_ended') return client.get(`stress-runs/${run.id}`);
    throw error;
  }
}

/** Waits for the run's end and its last report. `stopping` aborts the run. */
export function followRun(
  client: GatewayClient,
  started: StressRunView,
  onProgress: Progress,
  stopping?: AbortSignal,
): Promise<StressRunView> {
  let latest: StressRunView | null = null;
  let lastPolls = LAST_REPORT_POLLS;
  const next = (run: StressRunView): Promise<StressRunView> =>
    stopping?.aborted && run.status === 'running'
      ? abortRun(client, run)
      : client.poll(`stress-runs/${run.id}`, {}, stopping);
  return waitFor(client, {
    async read() {
      latest = latest === null ? started : await next(latest);
      return latest;
    },
    isOver: (run) => run.status !== 'running' && (!run.stopping || lastPolls-- <= 0),
    hostsAtWork: ({ host }) => [host],
    pollMs: () => POLL_MS,
    show: onProgress,
    signal: stopping,
  });
}
