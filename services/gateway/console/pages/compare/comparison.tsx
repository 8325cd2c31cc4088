import type { ReactNode } from 'react';
import type { BiosComparison, BiosTotals, Estimate, HostShift, LeftOutReason } from '#libs/contracts';
import { href } from '../../data/location.ts';
import { count, signed } from '../../ui/format.ts';
import { Notice } from '../../ui/notice.tsx';
import { type Fact, Figures, Panel } from '../../ui/page.tsx';
import type { Tone } from '../../ui/status.tsx';
import { type Column, Table } from '../../ui/table.tsx';
import { CoreHistogram, HostShifts } from './shift-charts.tsx';

const HOSTS_LISTED = 15;

const TONES: Record<BiosComparison['verdict'], Tone> = {
  shallower: 'warn',
  deeper: 'good',
  'no-shift-found': 'quiet',
  'too-thin': 'quiet',
};

const LEFT_OUT: Record<LeftOutReason, string> = {
  'not-tuned-on-both': 'not tuned on both versions',
  'other-hardware': 'whose hardware changed too',
  'other-options': 'tuned with another search or other options',
  'at-floor': 'whose cores all reached the end of the range',
};

const TOTAL_COLUMNS: readonly Column<BiosTotals & { side: string }>[] = [
  { title: 'Version', cell: ({ side, bios }) => `${side}: ${bios}` },
  { title: 'Runs', kind: 'number', cell: ({ runs }) => runs },
  { title: 'Trials', kind: 'number', cell: ({ trials }) => trials },
  { title: 'Failures', kind: 'number', cell: ({ failures }) => failures },
  { title: 'Crashes', kind: 'number', cell: ({ crashes }) => crashes },
  { title: 'Machine checks', kind: 'number', cell: ({ machineChecks }) => machineChecks },
];

const sessionLink = (id: string, failures: number): ReactNode => (
  <a href={href('sessions', id)}>{count(failures, 'failure')}</a>
);

const PAIR_COLUMNS: readonly Column<HostShift>[] = [
  { title: 'Host', cell: ({ host }) => <a href={href('hosts', host)}>{host}</a> },
  { title: 'Shift', kind: 'number', cell: ({ shift }) => signed(shift, 1) },
  { title: 'Cores', kind: 'number', cell: ({ cores }) => cores },
  { title: 'Session on A', kind: 'number', cell: ({ runA, failuresA }) => sessionLink(runA, failuresA) },
  { title: 'Session on B', kind: 'number', cell: ({ runB, failuresB }) => sessionLink(runB, failuresB) },
];

function estimateFact(label: string, estimate: Estimate | null): Fact {
  const interval = estimate?.interval;
  const note = interval ? `95%: ${signed(interval.low, 1)} to ${signed(interval.high, 1)}` : 'no interval';
  return [label, signed(estimate?.mean, 1), estimate && note];
}

function Caveats({ comparison: { leftOut, notes } }: { comparison: BiosComparison }): ReactNode {
  const lines = leftOut.map(({ reason, hosts, examples }) => {
    const more = hosts > examples.length ? ' and more' : '';
    return `Left out: ${count(hosts, 'host')} ${LEFT_OUT[reason]} (${examples.join(', ')}${more}).`;
  });
  return [...lines, ...notes].map((line) => (
    <p key={line} className="muted">
      {line}
    </p>
  ));
}

export function Comparison({ comparison }: { comparison: BiosComparison }): ReactNode {
  const { a, b, verdict, summary, shift, failureChange, hostCount, coreCount, pairs } = comparison;
  const totals = [
    { ...a, side: 'A' },
    { ...b, side: 'B' },
  ];
  return (
    <>
      <Notice tone={TONES[verdict]} title={summary} />
      <Figures
        of={[
          estimateFact('Shift in offset steps', shift),
          estimateFact('Change in failures per session', failureChange),
          ['Hosts paired', hostCount],
          ['Cores paired', coreCount],
        ]}
      />
      {coreCount > 0 && (
        <div className="columns">
          <Panel title="Cores" note="How many moved how far">
            <CoreHistogram comparison={comparison} />
          </Panel>
          <Panel title="Hosts" note="Each host's mean, over the fleet's mean and its 95% interval">
            <HostShifts comparison={comparison} />
          </Panel>
        </div>
      )}
      <div className="columns ragged">
        <Panel title="All runs" note="Of hosts that have had both versions">
          <Table label="Totals" columns={TOTAL_COLUMNS} rows={totals} keyOf={({ side }) => side} />
          <Caveats comparison={comparison} />
        </Panel>
        {pairs.length > 0 && (
          <Panel title="Moved most" note={pairs.length > HOSTS_LISTED && `The first ${HOSTS_LISTED} hosts`}>
            <Table
              label="Hosts"
              columns={PAIR_COLUMNS}
              rows={pairs.slice(0, HOSTS_LISTED)}
              keyOf={({ host }) => host}
            />
          </Panel>
        )}
      </div>
    </>
  );
}
