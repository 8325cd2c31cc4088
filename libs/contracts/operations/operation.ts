import * as z from 'zod';
import { CoreId } from '../machine.ts';

/** Something that an agent does on request, locally or through the gateway. */
export interface Operation {
  /** A `read` is answered at once and leaves no trace. A `change` has the host to itself and goes through the log. */
  readonly access: 'read' | 'change';
  readonly summary: string;
  /** Under /api/v1, with `hosts` beside the input's fields. GET suits only an operation that takes none. */
  readonly route: readonly [method: 'GET' | 'POST' | 'PUT', path: string] | null;
  /**
   * How long the controller waits for a change that takes long, before it cancels it. It must stay under 270: Node's
   * fetch gives up on a silent server after 300 s.
   */
  readonly timeLimitSeconds?: number;
  /** A change that has a `dryRun` field must change nothing when it is true. */
  readonly input: z.ZodObject;
  readonly output: z.ZodObject;
}

export const CoreChoice = z.union([z.literal('all'), z.array(CoreId).min(1, { error: 'must name a core' })], {
  error: 'must be "all" or a list of core ids',
});
export type CoreChoice = z.infer<typeof CoreChoice>;
