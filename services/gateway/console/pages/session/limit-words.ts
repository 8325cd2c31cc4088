import type { Claims, LimitEstimate } from '#libs/contracts';
import { signed } from '../../ui/format.ts';

interface LimitWords {
  readonly title: string;
  readonly dieTitle: string;
  /** Of the line and the band in a chart. */
  readonly legend: string;
  text(limit: LimitEstimate): string;
  /** The offsets that a chart shades. */
  band(limit: LimitEstimate): readonly [number, number];
}

const FRONTIER: LimitWords = {
  title: 'Frontier',
  dieTitle: 'Frontier of its shallowest core',
  legend: 'Frontier, and the margin up to the profile',
  text: ({ estimate }) => signed(estimate),
  band: ({ estimate, shallowest }) => [estimate, shallowest],
};

const EARLIER_LIMIT: LimitWords = {
  title: 'Limit (95% interval)',
  dieTitle: 'Limit with all its cores loaded',
  legend: 'Estimated limit, with its 95% interval',
  text: ({ estimate, deepest, shallowest }) => `${signed(estimate)} (${signed(deepest)} to ${signed(shallowest)})`,
  band: ({ deepest, shallowest }) => [deepest, shallowest],
};

/** A session of version 0.1.0's search keeps the figures that it gave. */
export const limitWords = ({ byEarlierSearch }: Claims): LimitWords => (byEarlierSearch ? EARLIER_LIMIT : FRONTIER);
