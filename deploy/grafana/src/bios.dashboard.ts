import { chosen, type DashboardSpec, FAILED, perHour } from './dashboard.ts';
import { graph, rows } from './panels.ts';

const info = chosen('host_info');
const shift = chosen('bios_shift');

/** The mean over hosts of a query that gives one series a host. */
const byBios = (perHost: string): Record<string, string> => ({
  '{{bios}}': `avg by (bios) (${perHost} * on (host) group_left (bios) ${info})`,
});

const UNPAIRED =
  'By the version that each host had at the time. The hosts and their loads differ, so this is no comparison of like with like.';

export const bios: DashboardSpec = {
  name: 'bios',
  title: 'BIOS comparison',
  description: "What each host's latest BIOS update did. `corefleet history compare` gives the confidence interval.",
  hosts: 'many',
  panels: [
    rows({
      title: 'Shift in limits',
      description: 'The same cores of the same hosts, tuned alike on both versions. Positive means shallower offsets.',
      width: 8,
      queries: { steps: `avg by (from, to) (${shift})` },
    }),
    rows({
      title: 'Hosts compared',
      description: 'Fewer than three is too thin to tell.',
      width: 8,
      queries: { hosts: `count by (from, to) (${shift})` },
    }),
    rows({
      title: 'Change in failed trials a session',
      width: 8,
      queries: { change: `avg by (from, to) (${chosen('bios_failure_change')})` },
    }),
    rows({ title: 'Shift by host', queries: { steps: `sort_desc(${shift})` } }),
    graph({ title: 'Hosts on each version', stepped: true, queries: { '{{bios}}': `count by (bios) (${info})` } }),
    graph({
      title: 'Mean offset in force',
      description: UNPAIRED,
      queries: byBios(`avg by (host) (${chosen('core_offset')})`),
    }),
    graph({
      title: 'Failed trials a host and hour',
      description: UNPAIRED,
      queries: byBios(`sum by (host) (${perHour(chosen('trials_total', FAILED))})`),
    }),
    graph({
      title: 'CPU temperature',
      description: UNPAIRED,
      unit: 'celsius',
      queries: byBios(chosen('cpu_temperature_celsius')),
    }),
    graph({ title: 'CPU power', description: UNPAIRED, unit: 'watt', queries: byBios(chosen('package_power_watts')) }),
  ],
};
