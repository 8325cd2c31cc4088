import {
  type CoreResult,
  formatCpuList,
  type HostAnswer,
  type StressError,
  type StressRunView,
  type StressStep,
} from '#libs/contracts';
import { markFailed, note, type OutputFlags, partition, printHosts } from '../terminal/output.ts';
import { type Column, printable, renderTable } from '../terminal/table.ts';

export type Runs = { hosts: HostAnswer<StressRunView>[] };
export type Progress = (run: StressRunView) => void;

function describeStep({ number, cycle, phase, cores, durationSeconds }: StressStep, run: StressRunView): string {
  const what = phase === 'idle' ? 'idle watch' : `${phase} load on core ${formatCpuList(cores)}`;
  const round = run.plan.cycles > 1 ? `, cycle ${cycle} of ${run.plan.cycles}` : '';
  return `${what} for ${durationSeconds} s (trial ${number} of ${run.trialsPlanned}${round})`;
}

function describeError({ trial, type, core, detail }: StressError): string {
  return `${type}${core === null ? '' : ` on core ${core}`} in trial ${trial}${detail === null ? '' : `: ${detail}`}`;
}

/** A run lasts minutes a core, so each trial is told as it begins, and each error as it shows. */
export function progressNotes({ json }: OutputFlags): Progress {
  const told = new Set<string>();
  return (run) => {
    if (json || run.status !== 'running' || run.current === null) return;
    for (const news of [...run.errors.map(describeError), describeStep(run.current, run)]) {
      const line = `${run.host}: ${news}`;
      if (!told.has(line)) note(line);
      told.add(line);
    }
  };
}

function verdictOf({ verdict, cause, errorType }: CoreResult): string {
  const more = new Set([errorType, cause].filter((word) => word !== null && word !== verdict));
  return more.size === 0 ? verdict : `${verdict} (${[...more].join(', ')})`;
}

const voltsOf = ({ minVolts, maxVolts }: CoreResult): string | null =>
  minVolts === null || maxVolts === null ? null : `${minVolts.toFixed(3)}-${maxVolts.toFixed(3)}`;

const COLUMNS: readonly Column<CoreResult & { host: string }>[] = [
  { title: 'host', cell: ({ host }) => host },
  { title: 'core', cell: ({ core }) => core, alignRight: true },
  { title: 'verdict', cell: verdictOf },
  { title: 'passed', cell: ({ trialsPassed, trialsPlanned }) => `${trialsPassed}/${trialsPlanned}`, alignRight: true },
  { title: 'seconds', cell: ({ loadSeconds }) => loadSeconds?.toFixed(0), alignRight: true },
  { title: 'peak MHz', cell: ({ peakFrequencyMhz }) => peakFrequencyMhz?.toFixed(0), alignRight: true },
  { title: 'peak °C', cell: ({ peakTemperatureCelsius }) => peakTemperatureCelsius?.toFixed(0), alignRight: true },
  { title: 'volts', cell: voltsOf },
  { title: 'request V', cell: ({ requestVolts }) => requestVolts?.toFixed(4), alignRight: true },
  {
    title: 'held for heat',
    cell: ({ heatPauses, heatPauseSeconds }) => (heatPauses ? `${heatPauses}×, ${heatPauseSeconds.toFixed(0)} s` : ''),
  },
  // The errors follow the table in full.
  { title: 'detail', cell: ({ detail, errorType }) => (errorType === null ? (detail ?? '') : '') },
];

function notesOn(run: StressRunView): string[] {
  const { status, current, plan, trialsDone, trialsPlanned, resetReason } = run;
  const place =
    status === 'running' && current ? describeStep(current, run) : `${trialsDone} of ${trialsPlanned} trials`;
  return [
    `${plan.preset} ${plan.scope} test with ${plan.load.backend} ${status}: ${place}`,
    ...run.errors.map(describeError),
    ...(resetReason === null ? [] : [`reset reason: ${resetReason}`]),
    ...run.warnings,
  ].map((line) => printable(`${run.host}: ${line}`));
}

function renderRuns(runs: readonly StressRunView[]): string {
  if (runs.length === 0) return 'There is no such stress run on these hosts.';
  const rows = runs.flatMap(({ host, cores }) => cores.map((core) => ({ host, ...core })));
  return [renderTable(rows, COLUMNS), '', ...runs.flatMap(notesOn)].join('\n');
}

export function printRuns(flags: OutputFlags, runs: Runs): void {
  printHosts<StressRunView>(flags, runs, renderRuns);
}

/** For runs that were waited for: the exit code is 0 only if all of them completed. */
export function printEndedRuns(flags: OutputFlags, runs: Runs): void {
  printRuns(flags, runs);
  for (const { host, status, reason } of partition<StressRunView>(runs.hosts)[0]) {
    if (status === 'completed') continue;
    note(`corefleet: ${host}: ${status}${reason ? `: ${reason}` : '.'}`);
    markFailed();
  }
}
