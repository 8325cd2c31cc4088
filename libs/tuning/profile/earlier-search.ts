import type { Profile } from '#libs/contracts';

/** A file that does not say was written by version 0.1.0, whose adaptive search was the earlier one. */
export const saysEarlierSearch = ({ evidence }: Profile): boolean =>
  evidence.byEarlierSearch ?? evidence.options.strategy === 'adaptive';
