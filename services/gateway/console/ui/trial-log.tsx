import type { ReactNode } from 'react';
import { formatChance, formatCpuList, type Trial, type TrialRecord } from '#libs/contracts';
import { count, duration, quantity, signed, words } from './format.ts';
import { Empty } from './notice.tsx';
import { Panel } from './page.tsx';
import { Pager, usePaging } from './pager.tsx';
import { lookOf, Status } from './status.tsx';
import { type Column, Table } from './table.tsx';

const PAGE_ROWS = 20;

type Row = TrialRecord & { readonly number: number };

const PURPOSES: Readonly<Record<string, string>> = {
  requests: 'Voltage requests',
  warm: 'Warmed through',
  validation_together: 'Last check',
};

export const purposeText = (purpose: string): string => PURPOSES[purpose] ?? words(purpose);

/** Threads are named only where they are not the usual: one for a core alone, and all for several. */
export function loadText({ cores, load: { backend, mode, fft, pattern, threads } }: Trial): string {
  const name = [backend, mode, fft?.toLowerCase(), pattern !== 'steady' && pattern].filter(Boolean).join(' ');
  if (threads === (cores.length > 1 ? 'all' : 'one')) return name;
  return `${name}, ${threads === 'all' ? 'all threads' : 'one thread'}`;
}

function offsetText({ trial, offsets }: TrialRecord): string {
  const own = trial.cores.flatMap((core) => offsets?.[core] ?? []).sort((a, b) => a - b);
  return own[0] === own.at(-1) ? signed(own[0]) : `${signed(own[0])} to ${signed(own.at(-1))}`;
}

function remarks({ outcome, rebooted, trial }: TrialRecord): string {
  const isNews = outcome.blamedCore !== null && (trial.cores.length !== 1 || trial.cores[0] !== outcome.blamedCore);
  const detail = outcome.detail ?? (outcome.cause && words(outcome.cause));
  const notes = [isNews && `Core ${outcome.blamedCore}.`, rebooted && 'Rebooted.', detail, ...outcome.warnings];
  return notes.filter(Boolean).join(' ');
}

const COLUMNS: readonly Column<Row>[] = [
  { title: 'No.', kind: 'number', cell: ({ number }) => number },
  { title: 'Verdict', cell: ({ outcome }) => <Status look={lookOf(outcome.verdict)} /> },
  { title: 'Purpose', cell: ({ purpose }) => purposeText(purpose) },
  { title: 'Load', cell: ({ trial }) => (trial.cores.length === 0 ? 'idle watch' : loadText(trial)) },
  { title: 'Cores', kind: 'number', cell: ({ trial }) => formatCpuList(trial.cores) || null },
  { title: 'Offset', kind: 'number', cell: offsetText },
  { title: 'Under load', kind: 'number', cell: ({ outcome }) => duration(outcome.loadSeconds) },
  { title: 'Peak clock', kind: 'number', cell: ({ outcome }) => quantity(outcome.peakFrequencyMhz, 'MHz') },
  { title: 'Peak heat', kind: 'number', cell: ({ outcome }) => quantity(outcome.peakTemperatureCelsius, '°C') },
  { title: 'Remarks', kind: 'prose', cell: remarks },
];

const PREDICTED: Column<Row> = {
  title: 'Chance of failing',
  kind: 'number',
  cell: ({ failureChance }) => formatChance(failureChance),
};

interface TrialLogProps {
  readonly trials: readonly TrialRecord[];
  /** Controls, with the filter that they set and a name for it. */
  readonly filter?: { readonly key: string; readonly controls: ReactNode; keeps(trial: TrialRecord): boolean };
}

export function TrialLog({ trials, filter }: TrialLogProps): ReactNode {
  const paging = usePaging(filter?.key ?? '');
  const kept = trials
    .map((trial, index) => ({ ...trial, number: index + 1 }))
    .filter((row) => filter?.keeps(row) ?? true);
  // The cursor is a trial's number, so an older page stands still while trials come in.
  const older = kept.filter(({ number }) => number < (paging.cursor ?? Infinity));
  const rows = older.slice(-PAGE_ROWS).reverse();
  const next = older.length > PAGE_ROWS ? (rows.at(-1)?.number ?? null) : null;
  const isPredicted = trials.some(({ failureChance }) => failureChance !== null);
  const columns = isPredicted ? [...COLUMNS.slice(0, 2), PREDICTED, ...COLUMNS.slice(2)] : COLUMNS;
  const actions = (
    <>
      {filter?.controls}
      <Pager paging={paging} next={next} />
    </>
  );
  return (
    <Panel title="Trial log" note={count(kept.length, 'trial')} actions={actions}>
      {rows.length === 0 ? (
        <Empty title={trials.length === 0 ? 'No trial has finished yet' : 'No trial matches'} />
      ) : (
        <Table label="Trials, newest first" columns={columns} rows={rows} keyOf={({ number }) => number} />
      )}
    </Panel>
  );
}
