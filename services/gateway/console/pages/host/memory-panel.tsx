import type { ReactNode } from 'react';
import type { Dimm, MemoryModule, MemoryReport, SpdProfile } from '#libs/contracts';
import { operate } from '../../data/api.ts';
import type { LiveHost } from '../../data/live-host.ts';
import { useLoad } from '../../data/use-load.ts';
import { ABSENT, quantity } from '../../ui/format.ts';
import { Await } from '../../ui/notice.tsx';
import { Facts, Panel } from '../../ui/page.tsx';
import { type Column, Table } from '../../ui/table.tsx';
import { Gaps } from './gaps.tsx';

const gibibytes = (mib: number | null, digits = 0): string => quantity(mib && mib / 1024, 'GiB', digits);
const slotOf = ({ bank, locator }: Dimm): string => [bank, locator].filter(Boolean).join(' ');

const lines = (first: string | null, second: string | null): ReactNode => (
  <>
    <div>{first}</div>
    <div>{second}</div>
  </>
);

const DIMM_COLUMNS: readonly Column<Dimm>[] = [
  { title: 'Slot', kind: 'words', cell: ({ bank, locator }) => lines(bank, locator) },
  {
    title: 'Part',
    kind: 'words',
    cell: ({ manufacturer, partNumber }) => lines(manufacturer, partNumber),
  },
  { title: 'Type', cell: ({ type }) => type },
  { title: 'Size', kind: 'number', cell: ({ sizeMib }) => gibibytes(sizeMib) },
  { title: 'Ranks', kind: 'number', cell: ({ ranks }) => ranks },
  { title: 'Running at', kind: 'number', cell: ({ runningMts }) => quantity(runningMts, 'MT/s') },
];

const ratingOf = ({ kind, rateMts, clocks: { cl, rcd, rp, ras } }: SpdProfile): string =>
  `${kind} ${rateMts} ${cl}-${rcd}-${rp}-${ras}`;

const MODULE_COLUMNS: readonly Column<MemoryModule>[] = [
  { title: 'SPD hub', cell: ({ address }) => address },
  { title: 'Rated for', kind: 'words', cell: ({ profiles }) => profiles.map(ratingOf).join(', ') || null },
  { title: 'Temperature', kind: 'number', cell: (module) => quantity(module.temperatureCelsius, '°C', 1) },
];

function Memory({ report }: { report: MemoryReport }): ReactNode {
  const { totalMib, controller, errorCorrection, dimms, modules, gaps } = report;
  return (
    <>
      <Facts
        of={[
          ['Usable', gibibytes(totalMib, 1)],
          ['Error correction', errorCorrection ?? ABSENT],
          ['FCLK', quantity(controller?.fclkMhz, 'MHz')],
          ['UCLK', quantity(controller?.uclkMhz, 'MHz')],
          ['MCLK', quantity(controller?.mclkMhz, 'MHz')],
          ['UCLK to MCLK', controller?.ratio ?? ABSENT],
        ]}
      />
      {dimms.length > 0 && <Table label="Slots" columns={DIMM_COLUMNS} rows={dimms} keyOf={slotOf} />}
      {modules.length > 0 && (
        <Table label="Modules" columns={MODULE_COLUMNS} rows={modules} keyOf={({ address }) => address} />
      )}
      <Gaps gaps={gaps} />
    </>
  );
}

export function MemoryPanel({ host }: { host: LiveHost }): ReactNode {
  const memory = useLoad(host.host, () => operate(host.host, 'memory.get', {}), host.online);
  const again = (
    <button type="button" className="button" onClick={memory.reload}>
      Read again
    </button>
  );
  return (
    <Panel title="Memory" actions={again}>
      <Await on={memory}>{(report) => <Memory report={report} />}</Await>
    </Panel>
  );
}
