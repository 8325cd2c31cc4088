import * as z from 'zod';
import { CoreId } from '../machine.ts';
import { HostRecord, HostView } from './hosts.ts';
import { SessionView } from './session.ts';

/** The little of a host that changes all the time. */
export const Pulse = HostView.pick({ host: true, online: true, offsets: true }).extend({
  /** In whole degrees, so that a steady host is not news. */
  temperatureCelsius: z.int().nullable(),
  /** Those of the trial under way, if the gateway saw it ordered. */
  loadedCores: z.array(CoreId),
  /** Of the latest event that the gateway saw about the host. When it moves, what was fetched about it is old. */
  position: z.int(),
});
export type Pulse = z.infer<typeof Pulse>;

/** All of the fleet at first, then the entries that have changed. Each replaces the one of the same host. */
export const FleetUpdate = z.object({
  hosts: z.array(HostRecord),
  /** Each host's latest. */
  sessions: z.array(SessionView),
  pulses: z.array(Pulse),
  /** Since `hosts` and `sessions` were last read. It grows while history is slow to answer; pulses do not wait for that. */
  ageSeconds: z.int(),
});
export type FleetUpdate = z.infer<typeof FleetUpdate>;

export const TelemetryUpdate = z.object({ hosts: z.array(HostView.pick({ host: true, telemetry: true })) });
export type TelemetryUpdate = z.infer<typeof TelemetryUpdate>;
