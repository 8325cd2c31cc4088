import type { DashboardSpec } from './dashboard.ts';
import { figure, graph } from './panels.ts';

const REPORTS = 'reports to record';
const OUTBOX = 'events to publish';
const PROJECTION = 'events to project';

export const controller: DashboardSpec = {
  name: 'controller',
  title: 'controller health',
  description: 'Whether the services answer, and how far behind each is.',
  hosts: 'none',
  panels: [
    figure({ title: 'Services down', width: 6, alarmAt: 1, queries: { down: 'sum(1 - corefleet_service_up)' } }),
    figure({
      title: 'Orchestrator lag',
      width: 6,
      unit: 's',
      alarmAt: 60,
      queries: { lag: 'corefleet_report_lag_seconds' },
    }),
    figure({
      title: 'History lag',
      width: 6,
      unit: 's',
      alarmAt: 60,
      queries: { lag: 'corefleet_projection_lag_seconds' },
    }),
    figure({ title: 'Events in the log', width: 6, unit: 'short', queries: { events: 'corefleet_log_events_total' } }),
    graph({
      title: 'Age of the oldest waiting work',
      unit: 's',
      queries: {
        [REPORTS]: 'corefleet_report_lag_seconds',
        [OUTBOX]: 'corefleet_outbox_lag_seconds',
        [PROJECTION]: 'corefleet_projection_lag_seconds',
      },
    }),
    graph({
      title: 'Waiting work',
      queries: {
        [REPORTS]: 'corefleet_report_lag_messages',
        [OUTBOX]: 'corefleet_outbox_lag_events',
        [PROJECTION]: 'corefleet_projection_lag_events',
      },
    }),
    graph({
      title: 'Services answering',
      stepped: true,
      queries: { '{{service}}': 'corefleet_service_up', gateway: 'up{job="corefleet"}' },
    }),
    graph({ title: 'Events a second', queries: { appended: 'rate(corefleet_log_events_total[$__rate_interval])' } }),
    graph({ title: 'Scrape time', unit: 's', queries: { gateway: 'scrape_duration_seconds{job="corefleet"}' } }),
    graph({
      title: 'Malformed messages a second',
      queries: { 'dropped by the gateway': 'rate(corefleet_malformed_messages_total[$__rate_interval])' },
    }),
  ],
};
