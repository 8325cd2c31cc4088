import * as z from 'zod';
import { CoreId, Offset } from '../machine.ts';
import { CoreLoad, HeldBy, LimitEstimate } from './learning.ts';

/**
 * The conclusions of version 0.1.0's adaptive search, which took every limit for a hard one. They are no longer
 * written. Stored ones still explain their sessions, and the fields that nothing reads are kept as they are.
 */
export const Revision = z.looseObject({
  model: z.looseObject({ hosts: z.int(), trials: z.int(), growth: z.number(), firstFailureSeconds: z.number() }),
  riskPercent: z.number(),
  cores: z.array(
    z.looseObject({ core: CoreId, offset: Offset, limit: LimitEstimate, bindingLoad: CoreLoad, heldBy: HeldBy }),
  ),
  dies: z.array(z.looseObject({ ccd: z.int(), limit: LimitEstimate })),
});
export type Revision = z.infer<typeof Revision>;
