import * as z from 'zod';
import { fields } from '../validation.ts';
import { CURVE_OPERATIONS } from './curve.ts';
import { DOCTOR_OPERATIONS } from './doctor.ts';
import type { Operation } from './operation.ts';
import { OVERCLOCK_OPERATIONS } from './overclock.ts';
import { PBO_OPERATIONS } from './pbo.ts';
import { POLICY_OPERATIONS } from './policy.ts';
import { POWER_SETTING_OPERATIONS } from './power-settings.ts';
import { PROFILE_OPERATIONS } from './profile.ts';
import { SENSOR_OPERATIONS } from './sensors.ts';
import { SMU_OPERATIONS } from './smu.ts';
import { TPMI_OPERATIONS } from './tpmi.ts';

/** The one table of operations. The agent's handlers are checked against it, and the gateway's routes made from it. */
export const OPERATIONS = {
  'agent.ping': {
    access: 'read',
    summary: 'See whether an agent answers',
    route: null,
    input: fields({}),
    output: z.object({ bootId: z.string() }),
  },
  'crashes.forget': {
    access: 'change',
    summary: "Forget mended hosts' crashes, lift their quarantine, and take up withdrawn policies",
    route: ['POST', 'hosts/clear'],
    input: fields({}),
    output: z.object({ forgotten: z.int() }),
  },
  'qualify.record': {
    access: 'change',
    summary: "End a qualification on its host, with whether it proved the host's offsets",
    route: null,
    input: fields({ proved: z.boolean() }),
    output: z.object({ takesOffsets: z.boolean() }),
  },
  ...CURVE_OPERATIONS,
  ...PROFILE_OPERATIONS,
  ...PBO_OPERATIONS,
  ...SMU_OPERATIONS,
  ...OVERCLOCK_OPERATIONS,
  ...SENSOR_OPERATIONS,
  ...DOCTOR_OPERATIONS,
  ...POWER_SETTING_OPERATIONS,
  ...TPMI_OPERATIONS,
  ...POLICY_OPERATIONS,
} as const satisfies Record<string, Operation>;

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

const USUAL_TIME_LIMIT_SECONDS = 30;

/** How long a host has to report a change. Whoever waits for the controller waits a little longer. */
export function timeLimitSecondsOf(name: string): number {
  const operation: Operation | null = isOperation(name) ? OPERATIONS[name] : null;
  return operation?.timeLimitSeconds ?? USUAL_TIME_LIMIT_SECONDS;
}
