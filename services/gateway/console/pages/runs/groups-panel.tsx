import type { ReactNode } from 'react';
import { type GroupPage, type RunGroup, RunOutcome } from '#libs/contracts';
import { setQuery } from '../../data/location.ts';
import type { Loaded } from '../../data/use-load.ts';
import { Switch } from '../../ui/field.tsx';
import { dateTime, shortCpu } from '../../ui/format.ts';
import { Await } from '../../ui/notice.tsx';
import { Panel } from '../../ui/page.tsx';
import { Pager, type Paging } from '../../ui/pager.tsx';
import { lookOf, Mark, Status } from '../../ui/status.tsx';
import { type Column, Table } from '../../ui/table.tsx';

const GROUPINGS = [
  ['bios', 'BIOS'],
  ['cpu', 'CPU'],
  ['context', 'Context'],
  ['host', 'Host'],
] as const;

function nameOf({ key, context }: RunGroup, by: string): string {
  if (context) return `${shortCpu(context.cpu)} · BIOS ${context.bios ?? 'unknown'} · ${context.id.slice(0, 8)}`;
  return key === null ? 'Unknown' : by === 'cpu' ? shortCpu(key) : key;
}

/** A stacked bar. Each part carries its shape and its count, so that it reads without colour. */
function OutcomeBar({ group, mostRuns }: { group: RunGroup; mostRuns: number }): ReactNode {
  return (
    <div className="outcome-bar" style={{ width: `${(100 * group.runs) / mostRuns}%` }}>
      {RunOutcome.options
        .filter((outcome) => group.outcomes[outcome] > 0)
        .map((outcome) => {
          const { tone, mark, label } = lookOf(outcome);
          const runs = group.outcomes[outcome];
          const text = `${label}: ${runs}`;
          return (
            <span key={outcome} className={tone} style={{ flexGrow: runs }} role="img" aria-label={text} title={text}>
              <Mark name={mark} />
              {runs}
            </span>
          );
        })}
    </div>
  );
}

function columnsOf(groups: readonly RunGroup[], by: string): Column<RunGroup>[] {
  const mostRuns = Math.max(...groups.map(({ runs }) => runs));
  return [
    { title: GROUPINGS.find(([value]) => value === by)?.[1] ?? by, cell: (group) => nameOf(group, by) },
    { title: 'Hosts', kind: 'number', cell: ({ hosts }) => hosts },
    { title: 'Runs', kind: 'number', cell: ({ runs }) => runs },
    { title: 'Outcomes', kind: 'prose', cell: (group) => <OutcomeBar group={group} mostRuns={mostRuns} /> },
    { title: 'Latest', cell: ({ lastStartedAt }) => dateTime(lastStartedAt) },
  ];
}

export function GroupsPanel({ page, by, paging }: { page: Loaded<GroupPage>; by: string; paging: Paging }): ReactNode {
  const actions = (
    <>
      <ul className="legend" aria-label="Key to the outcomes">
        {RunOutcome.options.map((outcome) => (
          <li key={outcome}>
            <Status look={lookOf(outcome)} />
          </li>
        ))}
      </ul>
      <Switch label="Group by" value={by} options={GROUPINGS} onChange={(value) => setQuery({ by: value })} />
      <Pager paging={paging} next={page.data?.next ?? null} />
    </>
  );
  return (
    <Panel title="Outcomes" actions={actions}>
      <Await on={page}>
        {({ groups }) => (
          <Table label="Outcomes" columns={columnsOf(groups, by)} rows={groups} keyOf={({ key }) => key ?? ''} />
        )}
      </Await>
    </Panel>
  );
}
