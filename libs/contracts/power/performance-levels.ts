import { MSR, type Properties, SYSFS } from './property.ts';

const CPPC = { scope: 'CPU', type: 'integer', mechanisms: SYSFS } as const;
const HWP = { scope: 'CPU', type: 'integer', mechanisms: MSR } as const;
const HWP_REQUEST = { ...HWP, writable: true, specials: ['min', 'max'], range: [0, 255] } as const;

/** Performance on the processor's own scale, as the firmware and the processor each report it. */
export const PERFORMANCE_LEVELS = {
  cppc_lowest_perf: { ...CPPC, label: 'ACPI CPPC lowest performance level', help: 'the lowest level, by the firmware' },
  cppc_lowest_nonlinear_perf: {
    ...CPPC,
    label: 'ACPI CPPC lowest nonlinear performance level',
    help: 'the lowest level that still saves energy',
  },
  cppc_guaranteed_perf: {
    ...CPPC,
    label: 'ACPI CPPC guaranteed performance level',
    help: 'the level that can be kept up just now',
  },
  cppc_nominal_perf: {
    ...CPPC,
    label: 'ACPI CPPC nominal performance level',
    help: 'the level that can be kept up in good conditions',
  },
  cppc_highest_perf: {
    ...CPPC,
    label: 'ACPI CPPC highest performance level',
    help: 'the highest level, by the firmware',
  },
  cppc_nominal_freq: {
    ...CPPC,
    type: 'hertz',
    label: 'ACPI CPPC nominal frequency',
    help: 'the frequency at the nominal level',
  },
  hwp_lowest_perf: { ...HWP, label: 'HWP lowest performance level', help: 'the lowest level, by the processor' },
  hwp_efficient_perf: {
    ...HWP,
    label: 'HWP most efficient performance level',
    help: 'the level with the most work for its energy',
  },
  hwp_guaranteed_perf: {
    ...HWP,
    label: 'HWP guaranteed performance level',
    help: 'the level that the processor can keep up just now',
  },
  hwp_highest_perf: { ...HWP, label: 'HWP highest performance level', help: 'the highest level, by the processor' },
  hwp_min_perf: {
    ...HWP_REQUEST,
    label: 'HWP min. performance level',
    help: 'the lowest level that HWP may choose',
    atMost: 'hwp_max_perf',
  },
  hwp_max_perf: { ...HWP_REQUEST, label: 'HWP max. performance level', help: 'the highest level that HWP may choose' },
} as const satisfies Properties;
