import type { ReactNode } from 'react';
import { fields, OPERATIONS } from '#libs/contracts';
import { operate, request } from '../../data/api.ts';
import { Dialog, DialogButton } from '../../ui/dialog.tsx';
import { SchemaFields, useSchemaForm } from '../../ui/schema-form.tsx';

const Destination = fields({
  to: OPERATIONS['profile.rollback'].input.shape.to.describe('with no previous profile, it goes to the baseline'),
});

function RollbackDialog({ host, onClose }: { host: string; onClose(): void }): ReactNode {
  const form = useSchemaForm(Destination);
  const rollBack = async (close: () => void): Promise<void> => {
    const input = form.read();
    if (input !== null) await operate(host, 'profile.rollback', input).then(close);
  };
  return (
    <Dialog title={`Roll ${host} back?`} submitLabel="Roll back" isDangerous onSubmit={rollBack} onClose={onClose}>
      <p>Its profile leaves service at once. Only another rollout brings it back.</p>
      <SchemaFields form={form} />
    </Dialog>
  );
}

export function RollbackButton({ host }: { host: string }): ReactNode {
  return (
    <DialogButton label="Roll back…">{(onClose) => <RollbackDialog host={host} onClose={onClose} />}</DialogButton>
  );
}

export function AbortButton({ rolloutId }: { rolloutId: string }): ReactNode {
  const abort = (close: () => void): Promise<void> => request('POST', `rollouts/${rolloutId}/abort`).then(close);
  return (
    <DialogButton label="Abort…">
      {(onClose) => (
        <Dialog
          title="Abort the rollout?"
          submitLabel="Abort and roll back"
          isDangerous
          onSubmit={abort}
          onClose={onClose}
        >
          <p>Every host that it has changed returns to its earlier profile, or to the baseline.</p>
        </Dialog>
      )}
    </DialogButton>
  );
}
