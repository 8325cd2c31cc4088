import { isAbsolute } from 'node:path';
import * as z from 'zod';
import { fields, integerBetween, numberBetween } from '#libs/contracts';

const HookCommand = z
  .array(z.string())
  .refine(([program = '']) => isAbsolute(program), { error: "must start with a program's absolute path" });

const Hooks = fields({
  drain: HookCommand,
  undrain: HookCommand,
  timeoutSeconds: integerBetween(1, 7 * 86_400).default(600),
  /** With no order for this long, the controller is taken to be away, and the host is given back. */
  undrainAfterSeconds: integerBetween(1, 7 * 86_400).default(900),
});
export type Hooks = z.output<typeof Hooks>;

/** How the agent treats the host's other users, and a freeze. */
export const CareSettings = z.object({
  watchdog: z.boolean().default(true),
  /** A host on which others use more CPUs than this is busy. */
  busyCpus: numberBetween(0.1, 8192).default(0.75),
  hooks: Hooks.optional(),
});
export type CareSettings = z.output<typeof CareSettings>;
