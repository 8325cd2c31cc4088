import { type FleetGain, type GainFigure, GainQuantity, type HostGain } from '#libs/contracts';
import { type Column, renderTable } from '../terminal/table.ts';

const QUANTITIES: Record<GainQuantity, { label: string; digits: number; changeUnit: string }> = {
  opsPerSecond: { label: 'ops/s', digits: 0, changeUnit: '%' },
  watts: { label: 'watts', digits: 1, changeUnit: '%' },
  opsPerJoule: { label: 'ops/J', digits: 1, changeUnit: '%' },
  celsius: { label: '°C', digits: 1, changeUnit: ' °C' },
};

const VERDICTS: Record<GainFigure['verdict'], string> = {
  higher: 'higher',
  lower: 'lower',
  'within-noise': 'within the noise',
  unknown: 'too few hosts to tell',
};

interface Row {
  readonly name: string;
  readonly quantity: GainQuantity;
  readonly figure: GainFigure | null;
}

function spreadCell({ quantity, figure }: Row, side: 'baseline' | 'profile'): string | null {
  const { digits } = QUANTITIES[quantity];
  return figure && `${figure[side].mean.toFixed(digits)} ± ${figure[side].deviation.toFixed(digits)}`;
}

function changeCell({ quantity, figure }: Row): string | null {
  if (figure === null) return null;
  const { mean, interval } = figure.change;
  const size = Math.abs(mean).toFixed(1);
  const sign = Number(size) === 0 ? '' : mean > 0 ? '+' : '-';
  return `${sign}${size}${interval ? ` ± ${(interval.high - mean).toFixed(1)}` : ''}${QUANTITIES[quantity].changeUnit}`;
}

const COLUMNS: readonly Column<Row>[] = [
  { title: 'host', cell: ({ name }) => name },
  { title: 'figure', cell: ({ quantity }) => QUANTITIES[quantity].label },
  { title: 'baseline', cell: (row) => spreadCell(row, 'baseline'), alignRight: true },
  { title: 'profile', cell: (row) => spreadCell(row, 'profile'), alignRight: true },
  { title: 'change', cell: changeCell, alignRight: true },
  { title: 'verdict', cell: ({ figure }) => (figure ? VERDICTS[figure.verdict] : 'no sensor; see corefleet doctor') },
];

const LEGEND = 'Baseline and profile are means ± one standard deviation. A change has its 95% interval.';

function simulationNote(measured: readonly HostGain[]): string {
  const simulated = measured.filter((host) => host.simulated).map(({ host }) => host);
  if (simulated.length === 0) return '';
  if (simulated.length === measured.length) return 'All figures are simulated: these hosts are emulated.';
  return `Simulated, and left out of the fleet's figures: ${simulated.join(', ')}.`;
}

export function renderGains(hosts: readonly HostGain[], fleet: FleetGain): string {
  if (hosts.length === 0) return 'No host has a report yet. Run: corefleet report --hosts …';
  const measured = hosts.filter(({ figures }) => figures !== null);
  const rows = measured.flatMap(({ host: name, figures }) =>
    GainQuantity.options.map((quantity): Row => ({ name, quantity, figure: figures?.[quantity] ?? null })),
  );
  for (const quantity of measured.length > 1 ? GainQuantity.options : []) {
    rows.push({ name: `(mean of ${fleet[quantity]?.hosts ?? 0})`, quantity, figure: fleet[quantity] });
  }
  const others = hosts
    .filter(({ figures }) => figures === null)
    .map(({ host, status, runsDone, runsPlanned }) => `${host}: ${status}, with ${runsDone} of ${runsPlanned} runs.`);
  const table = rows.length > 0 ? `${renderTable(rows, COLUMNS)}\n\n${LEGEND}` : '';
  return [table, simulationNote(measured), ...others].filter(Boolean).join('\n');
}
