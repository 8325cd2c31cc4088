import type { ReactNode } from 'react';
import {
  type Core,
  type CoreTelemetry,
  fields,
  integerBetween,
  type OffsetRange,
  OPERATIONS,
  type ProfileStatus,
  type Telemetry,
} from '#libs/contracts';
import { operate } from '../../data/api.ts';
import type { LiveHost } from '../../data/live-host.ts';
import { DialogButton } from '../../ui/dialog.tsx';
import { quantity, signed } from '../../ui/format.ts';
import { coreLook, untunableReason } from '../../ui/host-state.ts';
import { Panel } from '../../ui/page.tsx';
import { Status } from '../../ui/status.tsx';
import { type Column, Table } from '../../ui/table.tsx';
import { WriteDialog } from '../../ui/write-dialog.tsx';

function OffsetDialog({ host, range, onClose }: { host: string; range: OffsetRange; onClose(): void }): ReactNode {
  const schema = fields({
    cores: OPERATIONS['co.set'].input.shape.cores.describe('a list such as 0-3,8, or all'),
    offset: integerBetween(range.min, range.max).describe(`from ${signed(range.min)} to ${signed(range.max)}`),
  });
  return (
    <WriteDialog
      title={`Set offsets on ${host}`}
      intro="A dry run first shows what would change."
      host={host}
      schema={schema}
      warning="An offset that is too deep can crash the host or corrupt its work, and one above zero adds voltage."
      write={async (input, dryRun) => {
        const { cores, previous, offsets } = await operate(host, 'co.set', { ...input, dryRun });
        return cores.map(({ core }) => ({
          what: `Core ${core}`,
          before: signed(previous[core]),
          after: signed(offsets[core]),
        }));
      }}
      onClose={onClose}
    />
  );
}

function ccdOf({ ccd, vcache }: Core): ReactNode {
  return (
    <>
      {ccd}{' '}
      {vcache && (
        <b className="vcache" title="V-Cache">
          3D
        </b>
      )}
    </>
  );
}

interface CoresProps {
  readonly host: LiveHost;
  readonly telemetry: Telemetry | null;
  readonly service: ProfileStatus | undefined;
}

function columnsOf({ host, telemetry, service }: CoresProps): Column<Core>[] {
  const now = (id: number): CoreTelemetry | undefined => telemetry?.cores.find(({ core }) => core === id);
  return [
    { title: 'Core', kind: 'number', cell: ({ core }) => core },
    { title: 'CCD', cell: ccdOf },
    { title: 'State', cell: ({ core }) => <Status look={coreLook(host, core, service)} /> },
    { title: 'Offset now', kind: 'number', cell: ({ core }) => <strong>{signed(host.offsets?.[core])}</strong> },
    { title: 'Baseline', kind: 'number', cell: ({ core }) => signed(host.context.baseline?.[core]) },
    { title: 'Clock', kind: 'number', cell: ({ core }) => quantity(now(core)?.frequencyMhz, 'MHz') },
    { title: 'Usage', kind: 'number', cell: ({ core }) => quantity(now(core)?.usagePercent, '%') },
    { title: 'Power', kind: 'number', cell: ({ core }) => quantity(now(core)?.powerWatts, 'W', 1) },
  ];
}

export function CoresPanel(props: CoresProps): ReactNode {
  const { host } = props;
  const range = host.offsetRange;
  const edit = (
    <DialogButton label="Set offsets…" blocked={untunableReason(host)}>
      {(onClose) => range && <OffsetDialog host={host.host} range={range} onClose={onClose} />}
    </DialogButton>
  );
  return (
    <Panel title="Cores" actions={edit}>
      <Table label="Cores" columns={columnsOf(props)} rows={host.cores} keyOf={({ core }) => core} />
    </Panel>
  );
}
