import { memo, type ReactNode } from 'react';
import { CartesianGrid, Line, LineChart, Tooltip, XAxis, YAxis } from 'recharts';
import type { Telemetry } from '#libs/contracts';
import { AXIS, ChartFrame, GRID, MARGIN, scaleOf, Tip, TOOLTIP, ticksOver, Y_AXIS } from '../../ui/chart.tsx';
import { quantity } from '../../ui/format.ts';
import { Panel } from '../../ui/page.tsx';
import { type Sample, WINDOW_SECONDS } from './use-telemetry.ts';

interface Series {
  readonly title: string;
  readonly unit: string;
  readonly digits: number;
  /** Between the axis's ticks. */
  readonly steps: readonly number[];
  read(telemetry: Telemetry): number | null;
}

function fastestMhz({ cores }: Telemetry): number | null {
  const clocks = cores.flatMap(({ frequencyMhz }) => frequencyMhz ?? []);
  return clocks.length === 0 ? null : Math.max(...clocks);
}

const SERIES: readonly Series[] = [
  { title: 'Temperature', unit: '°C', digits: 1, steps: [5, 10, 20, 50], read: (now) => now.temperatureCelsius },
  { title: 'Fastest core', unit: 'MHz', digits: 0, steps: [100, 250, 500, 1000, 2000], read: fastestMhz },
  { title: 'Package power', unit: 'W', digits: 0, steps: [5, 10, 25, 50, 100], read: (now) => now.packagePowerWatts },
  { title: 'Core voltage', unit: 'V', digits: 3, steps: [0.05, 0.1, 0.2, 0.5], read: (now) => now.coreVoltageVolts },
];

interface Point {
  /** Zero is now, and the past is negative. */
  readonly seconds: number;
  readonly value: number | null;
}

function ReadingTip({ series, payload }: { series: Series; payload?: readonly { payload?: Point }[] }): ReactNode {
  const point = payload?.[0]?.payload;
  return (
    point && <Tip title={quantity(point.value, series.unit, series.digits)}>{Math.round(-point.seconds)} s ago</Tip>
  );
}

function SeriesChart({ series, samples }: { series: Series; samples: readonly Sample[] }): ReactNode {
  const nowMs = samples.at(-1)?.atMs ?? 0;
  const points = samples.map(({ atMs, telemetry }) => ({
    seconds: (atMs - nowMs) / 1000,
    value: telemetry && series.read(telemetry),
  }));
  const values = points.flatMap(({ value }) => value ?? []);
  const timeTicks = ticksOver([points[0]?.seconds ?? 0, -30, 0], [10, 20, 30, 60], 5);
  const isHeard = samples.at(-1)?.telemetry != null;
  return (
    <figure>
      <figcaption>
        <span className="muted">{series.title}</span>
        <strong className="number push">{quantity(points.at(-1)?.value, series.unit, series.digits)}</strong>
      </figcaption>
      {values.length === 0 ? (
        <p className="empty no-chart">{isHeard ? 'This host does not report it' : 'No reading yet'}</p>
      ) : (
        <ChartFrame height={150}>
          <LineChart data={points} margin={MARGIN} aria-label={`${series.title} over time`}>
            <CartesianGrid {...GRID} />
            <XAxis
              {...AXIS}
              {...scaleOf(timeTicks)}
              type="number"
              dataKey="seconds"
              height={26}
              tickFormatter={(seconds) => (seconds === 0 ? 'now' : `−${-seconds} s`)}
            />
            <YAxis
              padding={{ bottom: 8 }}
              {...Y_AXIS}
              {...scaleOf(ticksOver(values, series.steps, 4))}
              tickFormatter={(value) => value.toFixed(series.digits > 1 ? 2 : 0)}
            />
            <Tooltip {...TOOLTIP} content={<ReadingTip series={series} />} />
            <Line
              dataKey="value"
              stroke="var(--active)"
              strokeWidth={1.5}
              dot={values.length === 1}
              isAnimationActive={false}
            />
          </LineChart>
        </ChartFrame>
      )}
    </figure>
  );
}

export const LiveCharts = memo(function LiveCharts({ samples }: { samples: readonly Sample[] }): ReactNode {
  return (
    <Panel title="Live readings" note={`Since this page was opened, for up to ${WINDOW_SECONDS / 60} minutes`}>
      <div className="charts readings">
        {SERIES.map((series) => (
          <SeriesChart key={series.title} series={series} samples={samples} />
        ))}
      </div>
    </Panel>
  );
});
