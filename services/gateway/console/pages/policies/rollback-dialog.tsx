import { type ReactNode, useState } from 'react';
import type { PlannedHost, PolicyPlan } from '#libs/contracts';
import { request } from '../../data/api.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { Notice } from '../../ui/notice.tsx';
import { type Column, Table } from '../../ui/table.tsx';

function outlookOf({ verdict, reason, changes }: PlannedHost): string {
  if (verdict === 'same') return 'Nothing changes';
  if (verdict === 'offline') return 'It is offline, and follows when it is back';
  if (verdict === 'fails') return `It would fail: ${reason}`;
  return `Changes ${[...new Set(changes.map(({ property }) => property))].join(', ')}`;
}

const COLUMNS: readonly Column<PlannedHost>[] = [
  { title: 'Host', cell: ({ host }) => host },
  { title: 'What happens', kind: 'prose', cell: outlookOf },
];

/** It runs dry first, and what is confirmed is the very revision that ran dry. */
export function RollbackDialog({ name, onClose }: { name: string; onClose(): void }): ReactNode {
  const [plan, setPlan] = useState<PolicyPlan | null>(null);
  const submit = async (close: () => void): Promise<void> => {
    if (plan !== null) return request('POST', `policies/${name}/rollback`, { to: plan.revision ?? 0 }).then(close);
    setPlan(await request<PolicyPlan>('POST', `policies/${name}/rollback/plan`));
  };
  const confirmation = plan?.revision ? `Roll back to revision ${plan.revision}` : 'Take the policy off';
  return (
    <Dialog
      title={`Roll ${name} back`}
      submitLabel={plan ? confirmation : 'Dry run'}
      isDangerous={plan !== null}
      onSubmit={submit}
      onClose={onClose}
    >
      <p className="muted">
        Every host goes at once to the last revision that was rolled out whole, or from the first to what it had.
      </p>
      {plan && <Table label="Changes" columns={COLUMNS} rows={plan.hosts} keyOf={({ host }) => host} />}
      {plan && plan.warnings.length > 0 && <Notice tone="warn">{plan.warnings.join('\n')}</Notice>}
    </Dialog>
  );
}
