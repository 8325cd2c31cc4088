import { type Properties, SYSFS } from './property.ts';

/** The kernel's value for no global limit. */
export const NO_LATENCY_LIMIT_SECONDS = 2000;

export const PMQOS = {
  latency_limit: {
    label: 'Linux per-CPU PM QoS latency limit',
    help: 'the longest that a CPU may take to wake; 0 is no limit, and n/a allows no delay',
    scope: 'CPU',
    type: 'seconds',
    mechanisms: SYSFS,
    writable: true,
    specials: ['n/a'],
    range: [0, NO_LATENCY_LIMIT_SECONDS],
  },
  global_latency_limit: {
    label: 'Linux global PM QoS latency limit',
    help: 'the same for all CPUs, where 0 is the strictest; only an agent can hold it',
    scope: 'global',
    type: 'seconds',
    mechanisms: ['cdev'],
    writable: true,
    specials: ['none'],
    range: [0, NO_LATENCY_LIMIT_SECONDS],
  },
} as const satisfies Properties;

export const ASPM = {
  policy: {
    label: 'ASPM policy',
    help: 'how readily PCIe links save power',
    scope: 'host',
    type: 'text',
    mechanisms: SYSFS,
    writable: true,
  },
  policies: {
    label: 'Available policies',
    help: 'the policies that the kernel has',
    scope: 'host',
    type: 'text list',
    mechanisms: SYSFS,
  },
  l1_aspm: {
    label: 'L1 ASPM',
    help: 'whether the link of one device may enter L1',
    scope: 'device',
    type: 'switch',
    mechanisms: SYSFS,
    writable: true,
    onRequest: true,
  },
} as const satisfies Properties;

export const HOTPLUG = {
  online: {
    label: 'CPU online',
    help: 'whether Linux uses the CPU; set with the commands online and offline',
    scope: 'present CPU',
    type: 'switch',
    mechanisms: SYSFS,
    writable: true,
    stage: 'hotplug',
  },
} as const satisfies Properties;
