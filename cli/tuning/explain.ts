import {
  type CoreExplanation,
  type DieExplanation,
  type ExplainedTrial,
  type Explanation,
  type LimitEstimate,
  RefusedError,
  type TuningReport,
} from '#libs/contracts';
import type { RemoteHosts } from '../targets/target.ts';
import { type OutputFlags, printHosts } from '../terminal/output.ts';
import { type Column, printable, renderTable } from '../terminal/table.ts';
import { getOfEach } from './per-session.ts';

const formatLimit = (limit: LimitEstimate | null): string | null =>
  limit && `${limit.estimate} (${limit.deepest} to ${limit.shallowest})`;

function formatTrial({ load, cores, offset, seconds, verdict, hostCrashed }: ExplainedTrial): string {
  const result = hostCrashed ? 'crashed the host' : verdict === 'pass' ? 'passed' : 'failed';
  const time = seconds === null ? '' : ` ${verdict === 'pass' ? '' : 'after '}${Math.round(seconds)} s`;
  return `${load === 'shared' ? `${cores.length} cores` : load} at ${offset} ${result}${time}`;
}

/** The shallowest failure bounds the limit from below, which makes it the one trial to show. */
const TRIAL_COLUMNS: readonly Column<CoreExplanation | DieExplanation>[] = [
  { title: 'trials', cell: ({ trials }) => trials.length, alignRight: true },
  {
    title: 'shallowest failure',
    cell: ({ trials }) => {
      const [failure] = trials.filter(({ verdict }) => verdict !== 'pass').sort((a, b) => b.offset - a.offset);
      return failure && formatTrial(failure);
    },
  },
];

const CORE_COLUMNS: readonly Column<CoreExplanation>[] = [
  { title: 'core', cell: ({ core }) => core, alignRight: true },
  { title: 'ccd', cell: ({ ccd }) => ccd, alignRight: true },
  { title: 'offset', cell: ({ offset }) => offset, alignRight: true },
  { title: 'held by', cell: ({ heldBy }) => heldBy },
  { title: 'limit (95%)', cell: ({ limit }) => formatLimit(limit) },
  { title: 'load', cell: ({ bindingLoad }) => bindingLoad },
  ...TRIAL_COLUMNS,
];

const DIE_COLUMNS: readonly Column<DieExplanation>[] = [
  { title: 'ccd', cell: ({ ccd }) => ccd, alignRight: true },
  { title: 'limit, all cores loaded (95%)', cell: ({ limit }) => formatLimit(limit) },
  ...TRIAL_COLUMNS,
];

function headOf({ host, strategy, status, riskPercent, fleet }: Explanation): string {
  const risk =
    riskPercent === null ? '' : ` Estimated chance that these offsets are not stable: ${riskPercent.toFixed(2)}%.`;
  const head = `${host}: ${strategy}, ${status}.${risk}`;
  if (fleet === null) return head;
  const source = `From ${fleet.trials} trials in ${fleet.hosts} ${fleet.hosts === 1 ? 'session' : 'sessions'} on this kind of CPU`;
  const curve = `one step past its limit a core fails in about ${Math.round(fleet.firstFailureSeconds)} s`;
  return `${head}\n${source}: ${curve}, and ${fleet.growth} times faster with each further step.`;
}

function trialLog({ cores, dies }: Explanation): string[] {
  const lines = (subject: string, trials: readonly ExplainedTrial[]): string[] =>
    trials.length === 0
      ? []
      : [`${subject}:`, ...trials.map((trial) => `${String(trial.number).padStart(6)}  ${formatTrial(trial)}`)];
  return [
    ...cores.flatMap(({ core, trials }) => lines(`Core ${core}`, trials)),
    ...dies.flatMap(({ ccd, trials }) => lines(`CCD ${ccd}`, trials)),
  ];
}

export function renderExplanation(explanation: Explanation, withTrials: boolean): string {
  const { cores, dies, loadsNotCovered } = explanation;
  const parts = [
    headOf(explanation),
    cores.length > 0 ? renderTable(cores, CORE_COLUMNS) : 'It has not inspected its host.',
    dies.length > 0 ? renderTable(dies, DIE_COLUMNS) : '',
    loadsNotCovered.map(({ load, reason, remedy }) => `Not covered: ${load} load. ${reason} ${remedy}`).join('\n'),
    withTrials ? trialLog(explanation).join('\n') : '',
  ];
  return printable(parts.filter((part) => part !== '').join('\n\n'));
}

export async function explainSessions(
  { client, selector }: RemoteHosts,
  flags: OutputFlags & { trials?: boolean },
): Promise<void> {
  const latest = (await client.get<TuningReport>('sessions', { hosts: selector })).hosts;
  if (latest.length === 0) {
    throw new RefusedError('no_session', 'None of these hosts has a session. Start one with: corefleet tune start');
  }
  const hosts = await getOfEach<Explanation>(client, latest, 'explanation');
  printHosts<Explanation>(flags, { hosts }, (rows) =>
    rows.map((row) => renderExplanation(row, flags.trials === true)).join('\n\n'),
  );
}
