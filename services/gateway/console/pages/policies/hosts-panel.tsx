import type { ReactNode } from 'react';
import { describeDrift, type PolicyHost, type PolicyHosts } from '#libs/contracts';
import { usePolled } from '../../data/use-polled.ts';
import { HostLink, OfflineTag } from '../../ui/host-link.tsx';
import { Await, Empty } from '../../ui/notice.tsx';
import { Panel } from '../../ui/page.tsx';
import { byUrgency, lookOf, Status } from '../../ui/status.tsx';
import { type Column, Table } from '../../ui/table.tsx';

function lines(texts: readonly string[]): ReactNode {
  return texts.length === 0 ? null : [...new Set(texts)].map((text) => <div key={text}>{text}</div>);
}

function notesOf({ reason, refused, pending, notes, schedules }: PolicyHost): string[] {
  return [
    ...(reason === null ? [] : [reason]),
    ...refused.map((refusal) => `It could not take ${refusal.name}: ${refusal.reason}`),
    ...pending.map((name) => `A change of ${name} is due.`),
    ...notes.map((note) => `${note.property} of ${note.policy} is ${note.kind}: ${note.reason}`),
    ...schedules.map((name) => `The schedule ${name} is open.`),
  ];
}

const COLUMNS: readonly Column<PolicyHost>[] = [
  { title: 'Host', cell: ({ host }) => <HostLink host={host} /> },
  {
    title: 'State',
    cell: ({ host, state }) => (
      <>
        <Status look={lookOf(state)} /> <OfflineTag host={host} />
      </>
    ),
  },
  {
    title: 'Policies',
    cell: ({ policies }) => lines(policies.map((each) => `${each.name}, revision ${each.revision}`)),
  },
  { title: 'Drift', kind: 'prose', cell: ({ drift }) => lines(drift.map(describeDrift)) },
  { title: 'Notes', kind: 'prose', cell: (host) => lines(notesOf(host)) },
];

export function HostsPanel(): ReactNode {
  const report = usePolled<PolicyHosts>('policy-hosts');
  return (
    <Panel title="Hosts" note="As of each agent's last check">
      <Await on={report}>
        {({ hosts }) =>
          hosts.length === 0 ? (
            <Empty title="No host has joined yet" />
          ) : (
            <Table label="Hosts" columns={COLUMNS} rows={[...hosts].sort(byUrgency)} keyOf={({ host }) => host} />
          )
        }
      </Await>
    </Panel>
  );
}
