import { memo, type ReactNode } from 'react';
import { CartesianGrid, Line, LineChart, ReferenceArea, ReferenceLine, Tooltip, XAxis, YAxis } from 'recharts';
import { formatChance } from '#libs/contracts';
import { AXIS, ChartFrame, GRID, MARGIN, scaleOf, Tip, TOOLTIP, ticksOver, Y_AXIS } from '../../ui/chart.tsx';
import { count, duration, signed } from '../../ui/format.ts';
import { lookOf } from '../../ui/status.tsx';
import { loadText, purposeText } from '../../ui/trial-log.tsx';
import type { PointKind, SearchPoint } from './search-points.ts';

const TIME_STEPS_SECONDS = [1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440].map((minutes) => minutes * 60);

const circle = (radius: number): string =>
  `M${-radius} 0a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;

const SYMBOLS: Record<PointKind, { readonly label: string; readonly path: string }> = {
  pass: { label: 'Pass', path: circle(2.5) },
  failure: { label: 'Failure', path: 'M-3-3L3 3M-3 3L3-3' },
  crash: { label: 'Crash', path: 'M0-5L5 0L0 5L-5 0Z' },
  'no-evidence': { label: 'No evidence', path: circle(2.5) },
};

function TrialDot({ cx, cy, payload }: { cx?: number; cy?: number; payload?: SearchPoint }): ReactNode {
  if (!payload || cx === undefined || cy === undefined) return null;
  return (
    <path className={`trial-dot ${payload.kind}`} d={SYMBOLS[payload.kind].path} transform={`translate(${cx} ${cy})`} />
  );
}

function TrialTip({ payload }: { payload?: readonly { payload?: SearchPoint }[] }): ReactNode {
  const point = payload?.[0]?.payload;
  if (!point) return null;
  const { outcome, trial, purpose, failureChance } = point.record;
  return (
    <Tip title={`${lookOf(outcome.verdict).label} at ${signed(point.offset)}`}>
      <span>
        Trial {point.number}: {purposeText(purpose).toLowerCase()}, {count(trial.cores.length, 'core')}
      </span>
      <span className="muted">{loadText(trial)}</span>
      {failureChance !== null && (
        <span className="muted">Predicted chance of failing: {formatChance(failureChance)}</span>
      )}
      {outcome.blamedCore !== null && <span className="muted">It showed on core {outcome.blamedCore}</span>}
    </Tip>
  );
}

interface CoreChartProps {
  readonly core: number;
  readonly points: readonly SearchPoint[];
  readonly limit: { readonly estimate: number; readonly band: readonly [number, number] } | null;
  readonly offsetTicks: number[];
  readonly endSeconds: number;
}

function Chart({ core, points, limit, offsetTicks, endSeconds }: CoreChartProps): ReactNode {
  const timeTicks = ticksOver([0, endSeconds], TIME_STEPS_SECONDS, 4);
  const inHours = (timeTicks[1] ?? 0) >= 3600;
  const timeText = (seconds: number): string =>
    seconds === 0 ? '0' : inHours ? duration(seconds) : `${seconds / 60} min`;
  return (
    <ChartFrame height={150}>
      <LineChart data={points} margin={{ ...MARGIN, right: 24 }} aria-label={`Core ${core}: offset over time`}>
        <CartesianGrid {...GRID} />
        <XAxis {...AXIS} {...scaleOf(timeTicks)} type="number" dataKey="seconds" height={26} tickFormatter={timeText} />
        <YAxis
          {...Y_AXIS}
          {...scaleOf(offsetTicks)}
          width={34}
          padding={{ bottom: 8 }}
          tickFormatter={(offset) => signed(offset)}
        />
        {limit && (
          <ReferenceArea
            y1={limit.band[0]}
            y2={limit.band[1]}
            ifOverflow="hidden"
            fill="var(--special)"
            fillOpacity={0.1}
          />
        )}
        {limit && <ReferenceLine y={limit.estimate} stroke="var(--special)" strokeDasharray="4 3" />}
        <Tooltip {...TOOLTIP} content={<TrialTip />} />
        <Line
          dataKey="offset"
          type="stepBefore"
          stroke="var(--line-strong)"
          dot={<TrialDot />}
          activeDot={false}
          isAnimationActive={false}
        />
      </LineChart>
    </ChartFrame>
  );
}

/** Trials are only ever added, so this tells two drawings apart. */
const fingerprint = ({ points, ...rest }: CoreChartProps): string =>
  JSON.stringify([points.length, points.at(-1)?.seconds, rest]);

export const CoreChart = memo(Chart, (before, after) => fingerprint(before) === fingerprint(after));

export function SearchLegend({ limitLabel }: { limitLabel: string | null }): ReactNode {
  return (
    <ul className="legend" aria-label="Key to the charts">
      {Object.entries(SYMBOLS).map(([kind, { label, path }]) => (
        <li key={kind}>
          <svg viewBox="-6 -6 12 12" width={12} height={12} aria-hidden="true">
            <path className={`trial-dot ${kind}`} d={path} />
          </svg>
          {label}
        </li>
      ))}
      {limitLabel !== null && (
        <li>
          <i className="limit-key" />
          {limitLabel}
        </li>
      )}
    </ul>
  );
}
