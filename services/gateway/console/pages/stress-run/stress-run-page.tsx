import type { ReactNode } from 'react';
import { type CoreResult, formatCpuList, type StressRunView } from '#libs/contracts';
import type { LiveHost } from '../../data/live-host.ts';
import type { PageProps } from '../../data/location.ts';
import { useAction } from '../../data/use-action.ts';
import { useRun } from '../../data/use-run.ts';
import { useTrials } from '../../data/use-trials.ts';
import { ABSENT, duration, quantity, signed, words } from '../../ui/format.ts';
import { Await, ErrorNotice, Notice } from '../../ui/notice.tsx';
import { Figures, Page, Panel } from '../../ui/page.tsx';
import { AbortButton, ExportTrials, RunBadges, RunPlace } from '../../ui/run-parts.tsx';
import { lookOf, Status } from '../../ui/status.tsx';
import { type Column, Table } from '../../ui/table.tsx';
import { TrialLog } from '../../ui/trial-log.tsx';

const pathOf = (id: string): string => `stress-runs/${encodeURIComponent(id)}`;

const coresText = (cores: readonly number[]): string =>
  cores.length === 0 ? 'No core' : `${cores.length === 1 ? 'Core' : 'Cores'} ${formatCpuList(cores)}`;

function columnsOf({ offsets, current }: StressRunView): Column<CoreResult>[] {
  const isLoaded = ({ core, verdict }: CoreResult): boolean =>
    current?.cores.includes(core) === true && (verdict === 'not-run' || verdict === 'pass');
  return [
    { title: 'Core', kind: 'number', cell: ({ core }) => core },
    { title: 'Verdict', cell: (row) => <Status look={lookOf(isLoaded(row) ? 'running' : row.verdict)} /> },
    { title: 'Offset', kind: 'number', cell: ({ core }) => signed(offsets?.[core]) },
    { title: 'Passed', kind: 'number', cell: (row) => `${row.trialsPassed} of ${row.trialsPlanned}` },
    { title: 'Under load', kind: 'number', cell: ({ loadSeconds }) => duration(loadSeconds) },
    { title: 'Peak clock', kind: 'number', cell: (row) => quantity(row.peakFrequencyMhz, 'MHz') },
    { title: 'Peak heat', kind: 'number', cell: (row) => quantity(row.peakTemperatureCelsius, '°C') },
    { title: 'Clock stretch', kind: 'number', cell: (row) => quantity(row.stretchPercent, '%', 1) },
    {
      title: 'Remarks',
      kind: 'prose',
      cell: (row) => [row.errorType && `${words(row.errorType)}.`, row.detail].join(' '),
    },
  ];
}

function StressRun({ run, host }: { run: StressRunView; host: LiveHost | undefined }): ReactNode {
  const action = useAction();
  const trials = useTrials(run.id, `${run.status}/${run.trialsDone}`);
  const { plan, current } = run;
  const note = (
    <>
      <RunPlace run={run} /> · {plan.load.backend}, {plan.scope}
    </>
  );
  const actions = (
    <>
      {run.status === 'running' && (
        <AbortButton path={pathOf(run.id)} what="stress run">
          The load stops. Trials that have finished are kept.
        </AbortButton>
      )}
      <ExportTrials run={run} action={action} />
    </>
  );
  return (
    <Page
      title={`Stress run on ${run.host}`}
      badges={<RunBadges run={run} host={host} />}
      note={note}
      actions={actions}
    >
      <ErrorNotice error={action.error} />
      {run.reason && <Notice tone={lookOf(run.status).tone}>{run.reason}</Notice>}
      {run.warnings.length > 0 && <Notice tone="warn">{run.warnings.join('\n')}</Notice>}
      <Figures
        of={[
          ['Trials', run.trialsDone, `of ${run.trialsPlanned}`],
          ['Host time', duration(run.hostSeconds), `of ${duration(run.plannedSeconds)} planned`],
          ['Under load', current ? coresText(current.cores) : ABSENT, current?.phase],
          ['Errors', run.errors.length],
        ]}
      />
      <Panel title="Cores">
        <Table label="Results by core" columns={columnsOf(run)} rows={run.cores} keyOf={({ core }) => core} />
      </Panel>
      <Await on={trials}>{(loaded) => <TrialLog trials={loaded.trials} />}</Await>
    </Page>
  );
}

export function StressRunPage({ id }: PageProps): ReactNode {
  const [run, host] = useRun<StressRunView>(pathOf(id));
  return <Await on={run}>{(view) => <StressRun run={view} host={host} />}</Await>;
}
