import { type NatsConnection, nanos, RetentionPolicy, StorageType, type StreamConfig } from 'nats';
import { SUBJECTS } from '#libs/contracts';

const HOUR_MS = 3_600_000;

/** Nothing here is the only copy: orders and events come from the log, and reports wait on their hosts. */
export const STREAMS = {
  orders: {
    name: 'COREFLEET_ORDERS',
    subjects: [SUBJECTS.orders('*')],
    retention: RetentionPolicy.Workqueue,
    // A host that comes back must get what is wanted of it now, not a backlog of stale writes.
    max_msgs_per_subject: 1,
  },
  reports: { name: 'COREFLEET_REPORTS', subjects: [SUBJECTS.reports('*')], retention: RetentionPolicy.Workqueue },
  events: {
    name: 'COREFLEET_EVENTS',
    subjects: [SUBJECTS.events('*')],
    max_age: nanos(24 * HOUR_MS),
    max_bytes: 128 * 2 ** 20,
  },
} satisfies Record<string, Partial<StreamConfig>>;

/** Creates the streams that are missing. One that exists is left as its operator set it, replicas included. */
export async function ensureStreams(connection: NatsConnection): Promise<void> {
  const { streams } = await connection.jetstreamManager();
  const present = await streams.names().next();
  for (const config of Object.values(STREAMS)) {
    if (!present.includes(config.name)) await streams.add({ storage: StorageType.File, ...config });
  }
}
