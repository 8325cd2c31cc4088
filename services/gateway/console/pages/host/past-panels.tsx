import type { ReactNode } from 'react';
import type { RunPage, TimelineEntry, TimelinePage } from '#libs/contracts';
import type { LiveHost } from '../../data/live-host.ts';
import { href } from '../../data/location.ts';
import { useGet } from '../../data/use-load.ts';
import { dateTime } from '../../ui/format.ts';
import { Await, Empty } from '../../ui/notice.tsx';
import { Panel } from '../../ui/page.tsx';
import { Pager, usePaging } from '../../ui/pager.tsx';
import { RUN_COLUMNS } from '../../ui/run-parts.tsx';
import { type Column, Table } from '../../ui/table.tsx';

const ROWS = 8;

export function RunsPanel({ host }: { host: LiveHost }): ReactNode {
  const page = useGet<RunPage>('runs', { hosts: host.host, limit: ROWS }, host.position);
  const { started, kind, status, bios, failures, time } = RUN_COLUMNS;
  return (
    <Panel title="Latest runs" actions={<a href={href('history', null, { hosts: host.host })}>All runs</a>}>
      <Await on={page}>
        {({ runs }) =>
          runs.length === 0 ? (
            <Empty title="No runs yet">Tune this host, or start a stress run.</Empty>
          ) : (
            <Table
              label="Latest runs"
              columns={[started, kind, status, bios, failures, time]}
              rows={runs}
              keyOf={({ id }) => id}
            />
          )
        }
      </Await>
    </Panel>
  );
}

const TIMELINE_COLUMNS: readonly Column<TimelineEntry>[] = [
  { title: 'When', cell: ({ at }) => dateTime(at) },
  { title: 'What', kind: 'prose', cell: ({ kind, text }) => (kind === 'context' ? <strong>{text}</strong> : text) },
];

export function TimelinePanel({ host }: { host: LiveHost }): ReactNode {
  const paging = usePaging(host.host);
  const page = useGet<TimelinePage>(
    `hosts/${host.host}/timeline`,
    { limit: ROWS, cursor: paging.cursor },
    host.position,
  );
  return (
    <Panel title="Timeline" actions={<Pager paging={paging} next={page.data?.next ?? null} />}>
      <Await on={page}>
        {({ entries }) => (
          <Table label="Timeline" columns={TIMELINE_COLUMNS} rows={entries} keyOf={({ position }) => position} />
        )}
      </Await>
    </Panel>
  );
}
