import * as z from 'zod';
import { Core, CoreId, Offset, OffsetRange, Offsets } from './machine.ts';
import { fields } from './validation.ts';

export const CoreChoice = z.union([z.literal('all'), z.array(CoreId).min(1, { error: 'must name a core' })], {
  error: 'must be "all" or a list of core ids',
});
export type CoreChoice = z.infer<typeof CoreChoice>;

const CurveReading = z.object({ offsets: Offsets, range: OffsetRange, cores: z.array(Core) });

/**
 * What an agent does on request, locally or through the gateway. A `read` is answered at once and leaves no trace.
 * A `change` has the host to itself and goes through the event log.
 */
export const OPERATIONS = {
  'agent.ping': { access: 'read', input: fields({}), output: z.object({ bootId: z.string() }) },
  'co.get': { access: 'read', input: fields({}), output: CurveReading },
  'co.set': {
    access: 'change',
    input: fields({ cores: CoreChoice, offset: Offset, dryRun: z.boolean().default(false) }),
    /** After a dry run, `offsets` are those that the write would leave. */
    output: CurveReading.extend({ previous: Offsets, dryRun: z.boolean() }),
  },
  'crashes.forget': { access: 'change', input: fields({}), output: z.object({ forgotten: z.int() }) },
} as const satisfies Record<string, { access: 'read' | 'change'; input: z.ZodType; output: z.ZodType }>;

export type OperationName = keyof typeof OPERATIONS;
export type OperationRequest<Name extends OperationName> = z.input<(typeof OPERATIONS)[Name]['input']>;
export type OperationInput<Name extends OperationName> = z.output<(typeof OPERATIONS)[Name]['input']>;
export type OperationOutput<Name extends OperationName> = z.output<(typeof OPERATIONS)[Name]['output']>;

export function isOperation(name: string): name is OperationName {
  return Object.hasOwn(OPERATIONS, name);
}

/** A read, or a dry run of a change: it needs neither the host's lock nor an event. */
export function changesNothing(name: OperationName, input: unknown): boolean {
  return OPERATIONS[name].access === 'read' || (input as { dryRun?: unknown } | null)?.dryRun === true;
}
