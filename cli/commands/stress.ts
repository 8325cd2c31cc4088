import { Command } from 'commander';
import { type CoreResult, type HostAnswer, isHostFailure, StressOptions, type StressRunView } from '#libs/contracts';
import { delay, shutdownSignal } from '#libs/runtime';
import { addTargetFlags, type RemoteHosts, type TargetFlags, targetOf } from '../targets/target.ts';
import { markFailed, note, partition, printHosts } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { type Column, printable, renderTable } from '../terminal/table.ts';

const STRESS_FLAGS = new SchemaFlags(StressOptions);
const POLL_MS = 500;
/** How long a host that does not answer is given to report a run that has ended. */
const LAST_REPORT_POLLS = 30;

type Progress = (run: StressRunView) => void;

/** A run lasts minutes a core, so each core is told as it begins. */
function progressNotes(): Progress {
  const told = new Map<string, number>();
  return ({ host, status, cores }) => {
    const index = cores.findIndex(({ verdict }) => verdict === 'not-run');
    if (status !== 'running' || index < 0 || told.get(host) === index) return;
    told.set(host, index);
    note(`${host}: loading core ${cores[index]?.core} (${index + 1} of ${cores.length})`);
  };
}

async function follow(
  { client }: RemoteHosts,
  started: StressRunView,
  onProgress: Progress,
  stopping: AbortSignal,
): Promise<StressRunView> {
  let run = started;
  let lastPolls = LAST_REPORT_POLLS;
  while (run.status === 'running' || (run.stopping && lastPolls-- > 0)) {
    onProgress(run);
    await delay(POLL_MS);
    // A refusal means that it has just ended by itself.
    if (stopping.aborted && run.status === 'running')
      await client.request('POST', `stress-runs/${run.id}/abort`).catch(() => {});
    run = await client.poll<StressRunView>(`stress-runs/${run.id}`, {}, stopping);
  }
  return run;
}

async function runRemotely(
  target: RemoteHosts,
  options: StressOptions,
  onProgress: Progress,
): Promise<{ hosts: HostAnswer<StressRunView>[] }> {
  const stopping = shutdownSignal();
  const request = { hosts: target.selector, options };
  const { hosts } = await target.client.request<{ hosts: HostAnswer<StressRunView>[] }>('POST', 'stress-runs', request);
  return {
    hosts: await Promise.all(
      hosts.map((run) => (isHostFailure(run) ? run : follow(target, run, onProgress, stopping))),
    ),
  };
}

const COLUMNS: readonly Column<CoreResult & { host: string }>[] = [
  { title: 'host', cell: ({ host }) => host },
  { title: 'core', cell: ({ core }) => core, alignRight: true },
  { title: 'verdict', cell: ({ verdict, cause }) => (cause ? `${verdict} (${cause})` : verdict) },
  { title: 'seconds', cell: ({ loadSeconds }) => loadSeconds?.toFixed(0), alignRight: true },
  { title: 'peak MHz', cell: ({ peakFrequencyMhz }) => peakFrequencyMhz?.toFixed(0), alignRight: true },
  { title: 'peak °C', cell: ({ peakTemperatureCelsius }) => peakTemperatureCelsius?.toFixed(0), alignRight: true },
  { title: 'detail', cell: ({ detail }) => detail ?? '' },
];

function renderRuns(runs: readonly StressRunView[]): string {
  const rows = runs.flatMap(({ host, cores }) => cores.map((core) => ({ host, ...core })));
  const warnings = new Set(
    rows.flatMap(({ host, warnings }) => warnings.map((warning) => printable(`${host}: ${warning}`))),
  );
  return [renderTable(rows, COLUMNS), ...warnings].join('\n');
}

async function run(flags: TargetFlags): Promise<void> {
  const options = STRESS_FLAGS.read(flags);
  const target = await targetOf(flags);
  const onProgress: Progress = flags.json ? () => {} : progressNotes();
  const answer =
    target.kind === 'local'
      ? await target.answer(() => target.stress(options, onProgress))
      : await runRemotely(target, options, onProgress);
  printHosts<StressRunView>(flags, answer, renderRuns);
  for (const { host, status, reason } of partition<StressRunView>(answer.hosts)[0]) {
    if (status === 'completed') continue;
    note(`corefleet: ${host}: ${status}${reason ? `: ${reason}` : '.'}`);
    markFailed();
  }
}

export function stressCommand(): Command {
  const stress = new Command('stress').description('load cores and check their work');
  addTargetFlags(STRESS_FLAGS.addTo(stress.command('run')))
    .summary('load one core after another')
    .description(
      'Loads one core after another, at the offsets the host has, and exits 0 only if all pass. Ctrl-C stops the load.',
    )
    .option('-y, --yes', 'accepted for scripts; a stress run writes no setting, so it never asks')
    .addHelpText('after', '\nExample:\n  corefleet stress run --local --backend stress-ng --cores 0-3 --seconds 120')
    .action(run);
  return stress;
}
