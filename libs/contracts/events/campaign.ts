import * as z from 'zod';
import { HostName } from '../machine.ts';
import { RackLimits } from '../rack-care.ts';
import { event } from './event.ts';

export const CampaignEvent = z.discriminatedUnion('type', [
  event('CampaignStarted', { maxParallel: z.int().nullable(), limits: RackLimits.default({}) }),
  event('SessionQueued', { sessionId: z.string(), host: HostName }),
  event('SlotTaken', { sessionId: z.string() }),
  /** Paused or ended: it neither waits nor holds a slot. */
  event('SessionLeft', { sessionId: z.string() }),
]);
export type CampaignEvent = z.infer<typeof CampaignEvent>;
