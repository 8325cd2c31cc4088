import './policies.css';
import type { ReactNode } from 'react';
import type { Policy, PolicyRevision, PolicyRollout, PolicyView } from '#libs/contracts';
import { DialogButton } from '../../ui/dialog.tsx';
import { dateTime, duration } from '../../ui/format.ts';
import { Facts, Panel } from '../../ui/page.tsx';
import { lookOf, Status } from '../../ui/status.tsx';
import { type Column, Table } from '../../ui/table.tsx';
import { reach, Waves } from '../../ui/waves.tsx';
import { RollbackDialog } from './rollback-dialog.tsx';
import { type SettingRow, settingRows } from './setting-rows.ts';

const SETTING_COLUMNS: readonly Column<SettingRow>[] = [
  { title: 'Rule', cell: ({ rule }) => rule?.name ?? '' },
  { title: 'Hosts', kind: 'prose', cell: ({ rule }) => rule?.hosts ?? '' },
  { title: 'When', cell: ({ when }) => when ?? '' },
  { title: 'Setting', cell: ({ property }) => property },
  { title: 'Value', cell: ({ value }) => <strong>{value}</strong> },
  { title: 'Where', kind: 'prose', cell: ({ scope }) => scope },
];

const REVISION_COLUMNS: readonly Column<PolicyRevision>[] = [
  { title: 'Revision', cell: ({ revision }) => revision },
  { title: 'Made', cell: ({ createdAt }) => dateTime(createdAt) },
  { title: 'By', cell: ({ author }) => author },
  { title: 'Rolls back to', cell: ({ parent }) => (parent === null ? 'What hosts had' : `Revision ${parent}`) },
];

function Settings({ policy }: { policy: Policy }): ReactNode {
  return (
    <>
      {policy.description !== null && <p>{policy.description}</p>}
      <Facts
        of={[
          ['Priority', policy.priority],
          ['On drift', policy.drift === 'mend' ? 'Mend it' : 'Report it'],
          ['Checked every', duration(policy.checkSeconds)],
        ]}
      />
      <Table label="Settings" columns={SETTING_COLUMNS} rows={settingRows(policy)} keyOf={({ key }) => key} />
    </>
  );
}

function purposeOf({ kind, revision }: PolicyRollout): string {
  if (revision === null) return 'Rollback to what hosts had';
  return `${kind === 'apply' ? 'Rollout of' : 'Rollback to'} revision ${revision}`;
}

export function PolicyPanel({ view }: { view: PolicyView }): ReactNode {
  const { name, revision, policy, source, revisions, rollout } = view;
  const rollBack = (
    <DialogButton label="Roll back…" blocked={revision === null ? 'It is off its hosts already.' : null}>
      {(onClose) => <RollbackDialog name={name} onClose={onClose} />}
    </DialogButton>
  );
  return (
    <Panel title={name} note={revision === null ? 'Rolled back' : `Revision ${revision}`} actions={rollBack}>
      {policy !== null && <Settings policy={policy} />}
      <div className="row">
        <h3>{purposeOf(rollout)}</h3>
        <Status look={lookOf(rollout.status)} />
        <small className="muted">{`${dateTime(rollout.startedAt)} · ${reach(rollout)}`}</small>
      </div>
      <Waves of={rollout} />
      <details>
        <summary>Revisions</summary>
        <Table label="Revisions" columns={REVISION_COLUMNS} rows={revisions} keyOf={(row) => row.revision} />
      </details>
      {source !== null && (
        <details>
          <summary>The file</summary>
          <pre className="policy-file">{source}</pre>
        </details>
      )}
    </Panel>
  );
}
