import type { ReactNode } from 'react';
import type { Context, RunSummary } from '#libs/contracts';
import { download, request } from '../data/api.ts';
import type { LiveHost } from '../data/live-host.ts';
import { href, withQuery } from '../data/location.ts';
import type { Action } from '../data/use-action.ts';
import { ActionButton } from './action-button.tsx';
import { Dialog, DialogButton } from './dialog.tsx';
import { dateTime, duration, shortCpu } from './format.ts';
import { lookOf, Status, Tag } from './status.tsx';
import type { Column } from './table.tsx';

export const runHref = ({ kind, id }: Pick<RunSummary, 'kind' | 'id'>): string =>
  href(kind === 'session' ? 'sessions' : 'stress-runs', id);

export const RUN_COLUMNS = {
  started: { title: 'Started', cell: (run) => <a href={runHref(run)}>{dateTime(run.startedAt)}</a> },
  host: { title: 'Host', cell: ({ host }) => <a href={href('hosts', host)}>{host}</a> },
  kind: { title: 'Kind', cell: ({ kind }) => (kind === 'session' ? 'Session' : 'Stress run') },
  status: {
    title: 'Status',
    cell: ({ status, outcome }) => <Status look={lookOf(outcome === 'host-lost' ? outcome : status)} />,
  },
  cpu: { title: 'CPU', cell: ({ cpu }) => shortCpu(cpu) },
  bios: { title: 'BIOS', cell: ({ bios }) => bios },
  trials: { title: 'Trials', kind: 'number', cell: ({ trials }) => trials },
  failures: { title: 'Failures', kind: 'number', cell: ({ failures }) => failures },
  crashes: { title: 'Crashes', kind: 'number', cell: ({ crashes }) => crashes },
  time: { title: 'Host time', kind: 'number', cell: ({ hostSeconds }) => duration(hostSeconds) },
} satisfies Record<string, Column<RunSummary>>;

export function RunBadges({ run, host }: { run: { status: string; stopping: boolean }; host?: LiveHost }): ReactNode {
  return (
    <>
      <span role="status">
        <Status look={lookOf(run.status)} />
      </span>
      {run.stopping && <Tag>Waiting for the host to stop</Tag>}
      {host?.emulated && <Tag>Emulated</Tag>}
    </>
  );
}

export function RunPlace({ run: { host, context } }: { run: { host: string; context: Context | null } }): ReactNode {
  return (
    <>
      <a href={href('hosts', host)}>{host}</a>
      {context && ` · ${shortCpu(context.cpu)} · BIOS ${context.bios ?? 'unknown'}`}
    </>
  );
}

export function ExportTrials({ run, action }: { run: { id: string; host: string }; action: Action }): ReactNode {
  const path = withQuery('exports/trials', { run: run.id, format: 'csv', archived: 'include' });
  return (
    <ActionButton action={action} work={() => download(path, `${run.host}-trials.csv`)}>
      Export trials
    </ActionButton>
  );
}

export function AbortButton({ path, what, children }: { path: string; what: string; children: string }): ReactNode {
  const abort = async (close: () => void): Promise<void> => {
    await request('POST', `${path}/abort`);
    close();
  };
  return (
    <DialogButton label="Abort…">
      {(onClose) => (
        <Dialog
          title={`Abort this ${what}?`}
          submitLabel={`Abort the ${what}`}
          isDangerous
          onSubmit={abort}
          onClose={onClose}
        >
          <p>{children}</p>
        </Dialog>
      )}
    </DialogButton>
  );
}
