import type { StrategyName } from '#libs/contracts';
import { adaptive } from './adaptive/adaptive.ts';
import { classic } from './classic/classic.ts';
import type { Strategy } from './strategy.ts';

/** A session hands a strategy only the state that the same strategy made, so its type can be forgotten here. */
export const STRATEGIES: Readonly<Record<StrategyName, Strategy<unknown>>> = { adaptive, classic };
