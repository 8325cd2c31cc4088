import type { ReactNode } from 'react';
import { type HostAnswer, StressOptions, type StressRunView } from '#libs/contracts';
import { onlyHost, request } from '../../data/api.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { runHref } from '../../ui/run-parts.tsx';
import { MoreFields, SchemaFields, useSchemaForm } from '../../ui/schema-form.tsx';

const MAIN_OPTIONS = ['preset', 'backend', 'cores', 'scope'];

export function StressDialog({ host, onClose }: { host: string; onClose(): void }): ReactNode {
  const form = useSchemaForm(StressOptions);
  const start = async (): Promise<void> => {
    const options = form.read();
    if (options === null) return;
    const answer = await request<{ hosts: HostAnswer<StressRunView>[] }>('POST', 'stress-runs', {
      hosts: [host],
      options,
    });
    location.hash = runHref({ kind: 'stress', id: onlyHost(answer).id });
  };
  return (
    <Dialog title={`Stress ${host}`} submitLabel="Start the run" onSubmit={start} onClose={onClose}>
      <p className="muted">It tests the offsets in force and writes none. An unstable host may crash.</p>
      <SchemaFields form={form} only={({ key }) => MAIN_OPTIONS.includes(key)} />
      <MoreFields form={form} besides={MAIN_OPTIONS} />
    </Dialog>
  );
}
