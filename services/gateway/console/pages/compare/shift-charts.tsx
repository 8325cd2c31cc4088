import type { ReactNode } from 'react';
import {
  Bar,
  BarChart,
  CartesianGrid,
  ReferenceArea,
  ReferenceLine,
  Scatter,
  ScatterChart,
  Tooltip,
  XAxis,
  YAxis,
} from 'recharts';
import type { BiosComparison, HostShift } from '#libs/contracts';
import { AXIS, ChartFrame, GRID, MARGIN, scaleOf, Tip, TOOLTIP, ticksOver, Y_AXIS } from '../../ui/chart.tsx';
import { count, signed } from '../../ui/format.ts';

const HEIGHT = 240;
const STEPS = [1, 2, 5, 10, 20, 50, 100, 200, 500];
const MOST_NAMED_HOSTS = 12;
const AXIS_TITLE = {
  value: '← deeper on B   ·   offset steps   ·   shallower on B →',
  position: 'insideBottom',
  ...AXIS.tick,
} as const;

type TipProps<Row> = { payload?: readonly { payload?: Row }[] };

function BinTip({ payload }: TipProps<BiosComparison['histogram'][number]>): ReactNode {
  const bin = payload?.[0]?.payload;
  return bin && <Tip title={count(bin.cores, 'core')}>moved by {signed(bin.shift)}</Tip>;
}

export function CoreHistogram({ comparison: { histogram } }: { comparison: BiosComparison }): ReactNode {
  const shifts = histogram.map(({ shift }) => shift);
  const [low, high] = [Math.min(0, ...shifts) - 1, Math.max(0, ...shifts) + 1];
  const bins = Array.from({ length: high - low + 1 }, (_, index) => ({
    shift: low + index,
    cores: histogram.find(({ shift }) => shift === low + index)?.cores ?? 0,
  }));
  return (
    <ChartFrame height={HEIGHT}>
      <BarChart data={bins} margin={MARGIN} barCategoryGap="12%" aria-label="Cores by how far they moved">
        <CartesianGrid {...GRID} />
        <XAxis {...AXIS} dataKey="shift" height={44} label={AXIS_TITLE} tickFormatter={(shift) => signed(shift)} />
        <YAxis {...Y_AXIS} {...scaleOf(ticksOver([0, ...bins.map(({ cores }) => cores)], STEPS, 5))} />
        <Tooltip {...TOOLTIP} cursor={{ fill: 'var(--raised)' }} content={<BinTip />} />
        <Bar dataKey="cores" fill="var(--active)" maxBarSize={48} radius={[2, 2, 0, 0]} isAnimationActive={false} />
        <ReferenceLine x={0} stroke="var(--muted)" />
      </BarChart>
    </ChartFrame>
  );
}

function HostTip({ payload }: TipProps<HostShift>): ReactNode {
  const pair = payload?.[0]?.payload;
  return (
    pair && (
      <Tip title={pair.host}>
        {signed(pair.shift, 1)} over {count(pair.cores, 'core')}
      </Tip>
    )
  );
}

/** A dot for each host, over the fleet's mean and its interval. */
export function HostShifts({ comparison: { pairs, shift } }: { comparison: BiosComparison }): ReactNode {
  const hosts = pairs
    .flatMap((pair) => (pair.shift === null ? [] : [{ ...pair, shift: pair.shift }]))
    .sort((a, b) => a.shift - b.shift);
  const interval = shift?.interval;
  const values = [0, interval?.low ?? 0, interval?.high ?? 0, ...hosts.map((host) => host.shift)];
  const ticks = ticksOver(
    values.flatMap((value) => [value - 0.5, value + 0.5]),
    STEPS,
    10,
  );
  const isNamed = hosts.length <= MOST_NAMED_HOSTS;
  return (
    <ChartFrame height={HEIGHT}>
      <ScatterChart margin={{ ...MARGIN, left: isNamed ? 0 : 16 }} aria-label="Each host's mean shift">
        <CartesianGrid {...GRID} vertical horizontal={false} />
        <XAxis
          {...AXIS}
          {...scaleOf(ticks)}
          type="number"
          dataKey="shift"
          height={44}
          label={AXIS_TITLE}
          tickFormatter={(value) => signed(value)}
        />
        <YAxis {...Y_AXIS} type="category" dataKey="host" width="auto" interval={0} hide={!isNamed} />
        {interval && <ReferenceArea x1={interval.low} x2={interval.high} fill="var(--special)" fillOpacity={0.16} />}
        <ReferenceLine x={0} stroke="var(--muted)" />
        {shift && <ReferenceLine x={shift.mean} stroke="var(--special)" strokeDasharray="4 3" />}
        <Tooltip {...TOOLTIP} content={<HostTip />} />
        <Scatter
          data={hosts}
          isAnimationActive={false}
          shape={({ cx, cy }: { cx?: number; cy?: number }) => (
            <circle cx={cx} cy={cy} r={hosts.length <= 50 ? 3.5 : 2} fill="var(--active)" />
          )}
        />
      </ScatterChart>
    </ChartFrame>
  );
}
