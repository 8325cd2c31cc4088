import * as z from 'zod';
import { event } from './event.ts';

/** Only history heeds these: an archived run is hidden there, and its events stay in the log. */
export const ArchiveEvent = z.discriminatedUnion('type', [
  event('RunsArchived', { runIds: z.array(z.string()) }),
  event('RunsRestored', { runIds: z.array(z.string()) }),
]);
export type ArchiveEvent = z.infer<typeof ArchiveEvent>;
