import type { ReactElement, ReactNode } from 'react';
import { ResponsiveContainer } from 'recharts';

/** Colours come from the style sheet, so that a chart follows the theme without being drawn again. */
export const AXIS = {
  stroke: 'var(--line-strong)',
  tick: { fill: 'var(--muted)', fontSize: 11 },
  tickLine: false,
  tickMargin: 4,
} as const;
export const Y_AXIS = { ...AXIS, axisLine: false, width: 40 } as const;
export const GRID = { stroke: 'var(--line)', vertical: false } as const;
export const MARGIN = { top: 8, right: 16, bottom: 0, left: 0 } as const;
export const TOOLTIP = { isAnimationActive: false, cursor: { stroke: 'var(--line-strong)' } } as const;

export function ChartFrame({ height, children }: { height: number; children: ReactElement }): ReactNode {
  return (
    <ResponsiveContainer height={height} initialDimension={{ width: 300, height }}>
      {children}
    </ResponsiveContainer>
  );
}

export function Tip({ title, children }: { title: ReactNode; children: ReactNode }): ReactNode {
  return (
    <div className="tip">
      <strong>{title}</strong>
      {children}
    </div>
  );
}

/** Round ticks that cover the values. `steps` ascend; the first that needs at most `most` gaps is taken. */
export function ticksOver(values: readonly number[], steps: readonly number[], most: number): number[] {
  const low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  const high = values.reduce((a, b) => Math.max(a, b), low);
  const gaps = (step: number): number => Math.ceil(high / step) - Math.floor(low / step);
  const step = steps.find((candidate) => gaps(candidate) <= most) ?? Math.ceil((high - low) / most);
  return Array.from({ length: Math.max(1, gaps(step)) + 1 }, (_, index) => (Math.floor(low / step) + index) * step);
}

export const scaleOf = (ticks: number[]): { ticks: number[]; domain: [number, number]; interval: 0 } => ({
  ticks,
  domain: [ticks[0] ?? 0, ticks.at(-1) ?? 1],
  interval: 0,
});
