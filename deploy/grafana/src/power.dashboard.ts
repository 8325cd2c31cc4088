import { chosen, type DashboardSpec } from './dashboard.ts';
import { bars, figure, graph } from './panels.ts';

const PART = '{{host}} {{name}}';
const drawOf = (matcher: string): string => chosen('power_watts', matcher);
const limitOf = (matcher: string): string => chosen('power_limit_watts', matcher);

/** Grace has no RAPL. Its socket meter, which counts memory and regulators too, stands in. */
const CPUS = `${drawOf('name=~"package-[^/]+|Grace Power.*"')} or on (host) ${chosen('package_power_watts')}`;
const HEADROOM = `${chosen('temperature_limit_celsius')} - ${chosen('temperature_celsius')}`;

export const power: DashboardSpec = {
  name: 'power',
  title: 'power',
  description: 'What CPUs and GPUs draw, against their limits. Meters nest, so the lines of one host do not add up.',
  hosts: 'many',
  panels: [
    figure({ title: 'CPUs', unit: 'watt', width: 8, queries: { '': `sum(${CPUS})` } }),
    figure({ title: 'GPUs', unit: 'watt', width: 8, queries: { '': `sum(${drawOf('source="gpu"')})` } }),
    figure({ title: 'Least thermal headroom', unit: 'celsius', width: 8, queries: { '': `min(${HEADROOM})` } }),
    graph({ title: 'CPU power by rack', unit: 'watt', queries: { '{{rack}}': `sum by (rack) (${CPUS})` } }),
    bars({
      title: 'Nearest to their limits',
      unit: 'percentunit',
      max: 1,
      queries: {
        '{{host}} {{source}} {{name}}': `topk(10, ${chosen('power_watts')} / ${chosen('power_limit_watts')})`,
      },
    }),
    graph({
      title: 'RAPL zones',
      unit: 'watt',
      queries: { [PART]: drawOf('source="rapl"'), [`${PART} limit`]: limitOf('source="rapl"') },
    }),
    graph({
      title: 'ACPI meters',
      unit: 'watt',
      queries: { [PART]: drawOf('source="meter"'), [`${PART} cap`]: limitOf('source="meter"') },
    }),
    graph({
      title: 'GPUs and modules',
      unit: 'watt',
      queries: {
        '{{host}} {{source}} {{name}}': drawOf('source=~"gpu|module"'),
        '{{host}} {{source}} {{name}} limit': limitOf('source=~"gpu|module"'),
      },
    }),
    graph({ title: 'Temperatures', unit: 'celsius', queries: { [PART]: chosen('temperature_celsius') } }),
    graph({
      title: 'Grace without regulator loss (estimate)',
      description: "A meter's reading less 15%, to compare with RAPL.",
      unit: 'watt',
      queries: { [PART]: chosen('power_estimate_watts', 'kind="net"') },
    }),
    graph({
      title: 'GPU steering target (estimate)',
      description: "A GPU's share of what Grace leaves of the module's limit, up to its own limit.",
      unit: 'watt',
      queries: { [PART]: chosen('power_estimate_watts', 'kind="steering-target"') },
    }),
  ],
};
