import type { ReactNode } from 'react';
import { type OperationOutput, PBO_SETTINGS, PboChange, type PboSetting } from '#libs/contracts';
import { operate } from '../../data/api.ts';
import type { LiveHost } from '../../data/live-host.ts';
import { useLoad } from '../../data/use-load.ts';
import { DialogButton } from '../../ui/dialog.tsx';
import { fieldsOf } from '../../ui/form-model.ts';
import { quantity } from '../../ui/format.ts';
import { busyReason } from '../../ui/host-state.ts';
import { Await, Notice } from '../../ui/notice.tsx';
import { Facts, Panel } from '../../ui/page.tsx';
import { type Change, WriteDialog } from '../../ui/write-dialog.tsx';
import { Gaps } from './gaps.tsx';

type Reading = OperationOutput<'pbo.get'>;

const FIELDS = new Map(fieldsOf(PboChange).map((field) => [field.key, field]));
const labelOf = (key: PboSetting): string => FIELDS.get(key)?.label ?? key;
const textOf = (key: PboSetting, value: number | null): string =>
  key === 'scalar' ? quantity(value, '×', 1) : quantity(value, FIELDS.get(key)?.unit ?? '');

function PboDialog({ host, reading, onClose }: { host: string; reading: Reading; onClose(): void }): ReactNode {
  const write = async (input: PboChange, dryRun: boolean): Promise<Change[]> => {
    const { previous, limits } = await operate(host, 'pbo.set', { ...input, dryRun });
    return PBO_SETTINGS.map((key) => ({
      what: labelOf(key),
      before: textOf(key, previous[key]),
      after: textOf(key, limits[key]),
    }));
  };
  return (
    <WriteDialog
      title={`Set PBO limits on ${host}`}
      intro="What you leave empty stays as it is."
      host={host}
      schema={PboChange}
      only={({ key }) => reading.ceilings[key as PboSetting] !== null}
      warning="Higher limits put more heat and current through the CPU and the board, and tuned offsets may no longer hold."
      write={write}
      onClose={onClose}
    />
  );
}

function Limits({ reading: { limits, ocMode, gaps } }: { reading: Reading }): ReactNode {
  const known = PBO_SETTINGS.filter((key) => limits[key] !== null);
  return (
    <>
      {ocMode && <Notice tone="warn">The CPU is overclocked by hand, so these limits do not apply.</Notice>}
      {known.length > 0 && <Facts of={known.map((key) => [labelOf(key), textOf(key, limits[key])])} />}
      <Gaps gaps={gaps} />
    </>
  );
}

export function PboPanel({ host }: { host: LiveHost }): ReactNode {
  // Not at every trial: that would ask the SMU once a second.
  const revision = `${host.online}/${host.context.id}/${host.job?.id ?? host.position}`;
  const pbo = useLoad(host.host, () => operate(host.host, 'pbo.get', {}), revision);
  const reading = pbo.data;
  const isWritable = reading !== undefined && PBO_SETTINGS.some((key) => reading.ceilings[key] !== null);
  const edit = (
    <DialogButton label="Set limits…" blocked={busyReason(host) ?? (isWritable ? null : 'No limit can be set here')}>
      {(onClose) => reading && <PboDialog host={host.host} reading={reading} onClose={onClose} />}
    </DialogButton>
  );
  return (
    <Panel title="PBO limits" actions={edit}>
      <Await on={pbo}>{(data) => <Limits reading={data} />}</Await>
    </Panel>
  );
}
