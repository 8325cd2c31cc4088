import type { Command } from 'commander';
import {
  type BiosComparison,
  type ContextChange,
  type Estimate,
  InputError,
  type LeftOutReason,
  type RunComparison,
  type RunSummary,
} from '#libs/contracts';
import { addHostsFlag, remoteHosts, type TargetFlags } from '../targets/target.ts';
import { printResult } from '../terminal/output.ts';
import { printable, renderTable } from '../terminal/table.ts';
import { formatLimit, formatTime } from './pages.ts';

const HOSTS_SHOWN = 20;

const LEFT_OUT_WORDS: Readonly<Record<LeftOutReason, string>> = {
  'not-tuned-on-both': 'tuned on only one of the versions',
  'other-hardware': 'the CPU or board changed too',
  'other-options': 'tuned with another strategy, another version of it, or other search options',
  'at-floor': "every core held the search's deepest offset on one version or both",
};

const signed = (value: number | null, digits = 0): string | null =>
  value === null ? null : `${value > 0 ? '+' : ''}${value.toFixed(digits)}`;

const formatEstimate = ({ mean, interval }: Estimate): string =>
  signed(mean, 1) + (interval ? ` (95% confidence: ${signed(interval.low, 1)} to ${signed(interval.high, 1)})` : '');

const paragraphs = (...parts: readonly (string | false | null)[][]): string =>
  printable(
    parts
      .map((lines) => lines.filter(Boolean).join('\n'))
      .filter(Boolean)
      .join('\n\n'),
  );

function renderBios(comparison: BiosComparison): string {
  const { a, b, summary, failureChange, coreCount, atFloor, pairs, leftOut, notes } = comparison;
  const floored = atFloor.both + atFloor.onlyA + atFloor.onlyB;
  const totals = renderTable(
    [a, b],
    [
      { title: 'bios', cell: ({ bios }) => bios },
      { title: 'runs', cell: ({ runs }) => runs, alignRight: true },
      { title: 'completed', cell: ({ outcomes }) => outcomes.completed, alignRight: true },
      { title: 'trials', cell: ({ trials }) => trials, alignRight: true },
      { title: 'failures', cell: ({ failures }) => failures, alignRight: true },
      { title: 'crashes', cell: ({ crashes }) => crashes, alignRight: true },
      { title: 'machine checks', cell: ({ machineChecks }) => machineChecks, alignRight: true },
    ],
  );
  const hosts = renderTable(pairs.slice(0, HOSTS_SHOWN), [
    { title: 'host', cell: ({ host }) => host },
    { title: 'shift', cell: ({ shift }) => signed(shift, 1), alignRight: true },
    { title: 'cores', cell: ({ cores }) => cores, alignRight: true },
    { title: 'failures', cell: ({ failuresA, failuresB }) => `${failuresA} → ${failuresB}` },
  ]);
  return paragraphs(
    [
      summary,
      pairs.length > 0 && `Cores compared: ${coreCount}. Left out at the search's floor: ${floored}.`,
      failureChange && `Change in failed trials a session: ${formatEstimate(failureChange)}.`,
    ],
    [a.runs > 0 && totals],
    [pairs.length > 0 && hosts, pairs.length > HOSTS_SHOWN && 'The other hosts moved less. See --json.'],
    [
      ...leftOut.map(({ reason, hosts: count, examples }) => {
        const names = examples.join(', ') + (count > examples.length ? ` and ${count - examples.length} more` : '');
        return `Left out ${names}: ${LEFT_OUT_WORDS[reason]}.`;
      }),
      ...notes,
    ],
  );
}

function renderRuns({ a, b, contextChanges, optionChanges, cores, notes }: RunComparison): string {
  const heading = (name: string, run: RunSummary): string =>
    `${name}: ${run.kind} on ${run.host}, ${formatTime(run.startedAt)} UTC, ${run.status}, ` +
    `${run.failures} of ${run.trials} trials failed`;
  const change = ({ field, from, to }: ContextChange): string => `${field}: ${from ?? '-'} → ${to ?? '-'}`;
  const table = renderTable(cores, [
    { title: 'core', cell: ({ core }) => core, alignRight: true },
    { title: 'limit a', cell: (row) => formatLimit(row.a), alignRight: true },
    { title: 'limit b', cell: (row) => formatLimit(row.b), alignRight: true },
    { title: 'change', cell: ({ limitChange }) => signed(limitChange), alignRight: true },
    { title: 'offset a', cell: (row) => row.a?.offset, alignRight: true },
    { title: 'offset b', cell: (row) => row.b?.offset, alignRight: true },
    { title: 'change', cell: ({ offsetChange }) => signed(offsetChange), alignRight: true },
    { title: 'failures', cell: (row) => `${row.a?.failures ?? '-'} → ${row.b?.failures ?? '-'}` },
  ]);
  return paragraphs(
    [heading('A', a), heading('B', b)],
    [...contextChanges, ...optionChanges].map(change),
    [table],
    notes,
  );
}

async function compare(runs: string[], flags: TargetFlags & { bios?: string[] }): Promise<void> {
  const { bios = [] } = flags;
  const [a, b, ...more] = [...runs, ...bios];
  if (b === undefined || more.length > 0 || runs.length === 1) {
    throw new InputError('Give two run ids, or two BIOS versions as --bios OLD --bios NEW.');
  }
  if (runs.length > 0 && flags.hosts !== undefined) throw new InputError('--hosts goes with --bios, not with run ids.');
  const { client, selector: hosts } = await remoteHosts(flags, 'all');
  if (runs.length > 0) {
    const comparison = await client.get<RunComparison>('compare/runs', { a, b });
    return printResult(flags, comparison, () => renderRuns(comparison));
  }
  const comparison = await client.get<BiosComparison>('compare/bios', { a, b, hosts });
  printResult(flags, comparison, () => renderBios(comparison));
}

export function addCompareCommand(history: Command): void {
  const gather = (version: string, earlier: string[] = []): string[] => [...earlier, version];
  addHostsFlag(history.command('compare'))
    .description('compare two runs, or two BIOS versions across the fleet')
    .argument('[runs...]', 'two run ids')
    .option('--bios <version>', 'give it twice: the earlier version, then the later', gather)
    .action(compare);
}
