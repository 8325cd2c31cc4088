import { chosen, type DashboardSpec, FAILED, perHour } from './dashboard.ts';
import { bars, figure, graph, rows } from './panels.ts';

const progress = chosen('session_progress_ratio');
const sessions = (statuses: string): string =>
  `count(${chosen('session_progress_ratio', `status=~"${statuses}"`)}) or vector(0)`;
const inRange = (counter: string): string => `round(sum(increase(${counter}[$__range])))`;

export const campaign: DashboardSpec = {
  name: 'campaign',
  title: 'tuning campaign',
  description: "Each host's latest session.",
  hosts: 'many',
  panels: [
    figure({ title: 'Running', queries: { running: sessions('running') } }),
    figure({ title: 'Queued or paused', queries: { waiting: sessions('queued|paused') } }),
    figure({ title: 'Completed', queries: { completed: sessions('completed') } }),
    figure({ title: 'Ended with no profile', alarmAt: 1, queries: { ended: sessions('unproven|failed|quarantined') } }),
    figure({
      title: 'Failed trials',
      description: 'In the time shown.',
      queries: { failed: inRange(chosen('trials_total', FAILED)) },
    }),
    figure({
      title: 'Provoked crashes',
      description: 'In the time shown. A search causes them on purpose.',
      queries: { crashes: inRange(chosen('host_provoked_crashes_total')) },
    }),
    graph({
      title: 'Progress',
      unit: 'percentunit',
      queries: { mean: `avg(${progress})`, 'least advanced': `min(${progress})` },
    }),
    bars({
      title: 'The 15 least advanced',
      unit: 'percentunit',
      max: 1,
      queries: { '{{host}} ({{status}})': `sort(bottomk(15, ${progress}))` },
    }),
    graph({ title: 'Sessions by status', stepped: true, queries: { '{{status}}': `count by (status) (${progress})` } }),
    graph({
      title: 'Trials an hour',
      queries: { '{{verdict}}': `sum by (verdict) (${perHour(chosen('trials_total'))})` },
    }),
    graph({
      title: 'Mean offset in force',
      stepped: true,
      queries: { '{{rack}}': `avg by (rack) (${chosen('core_offset')})` },
    }),
    rows({
      title: 'Host time taken',
      unit: 's',
      queries: { time: `${chosen('session_duration_seconds')} + on (host) group_left (status) 0 * ${progress}` },
    }),
  ],
};
