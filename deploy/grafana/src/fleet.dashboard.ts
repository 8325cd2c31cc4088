import { chosen, type DashboardSpec, FAILED, perHour } from './dashboard.ts';
import { figure, graph, rows } from './panels.ts';

const up = chosen('host_up');
const temperature = chosen('cpu_temperature_celsius');
const power = chosen('package_power_watts');
const clock = chosen('core_frequency_hertz');

export const fleet: DashboardSpec = {
  name: 'fleet',
  title: 'fleet overview',
  description: 'Which hosts are up, how hot and busy they are, and what has gone wrong.',
  hosts: 'many',
  panels: [
    figure({ title: 'Hosts heard', queries: { heard: `sum(${up})` } }),
    figure({ title: 'Silent', alarmAt: 1, queries: { silent: `sum(1 - ${up})` } }),
    figure({ title: 'Quarantined', alarmAt: 1, queries: { quarantined: `sum(${chosen('host_quarantined')})` } }),
    figure({ title: 'Hottest CPU', unit: 'celsius', alarmAt: 96, queries: { hottest: `max(${temperature})` } }),
    figure({ title: 'CPU power', unit: 'watt', queries: { power: `sum(${power})` } }),
    figure({
      title: 'Machine checks',
      description: 'In the time shown.',
      alarmAt: 1,
      queries: { checks: `round(sum(increase(${chosen('machine_checks_total')}[$__range])))` },
    }),
    graph({
      title: 'CPU temperature',
      unit: 'celsius',
      queries: { hottest: `max(${temperature})`, mean: `avg(${temperature})`, coolest: `min(${temperature})` },
    }),
    graph({ title: 'CPU power by rack', unit: 'watt', queries: { '{{rack}}': `sum by (rack) (${power})` } }),
    graph({ title: 'Core clocks', unit: 'hertz', queries: { fastest: `max(${clock})`, mean: `avg(${clock})` } }),
    graph({
      title: 'Failures an hour',
      queries: {
        'failed trials': `sum(${perHour(chosen('trials_total', FAILED))})`,
        crashes: `sum(${perHour(chosen('host_crashes_total'))})`,
        'machine checks': `sum(${perHour(chosen('machine_checks_total'))})`,
      },
    }),
    rows({
      title: 'Hosts',
      width: 16,
      queries: { heard: `${up} * on (host) group_left (cpu, bios) ${chosen('host_info')}` },
    }),
    rows({ title: 'The ten hottest', width: 8, queries: { '°C': `sort_desc(topk(10, ${temperature}))` } }),
  ],
};
