import { type Properties, SYSFS } from './property.ts';

const CONTROL = { scope: 'die', mechanisms: ['sysfs', 'tpmi'], writable: true } as const;
const FREQUENCY = { ...CONTROL, type: 'hertz', specials: ['min', 'max', 'mdl'] } as const;
const THRESHOLD = { ...CONTROL, type: 'percent', range: [0, 100] } as const;
const READING = { scope: 'die', type: 'hertz', mechanisms: SYSFS } as const;

export const UNCORE = {
  min_freq: { ...FREQUENCY, label: 'Min. uncore frequency', help: 'the lowest frequency', atMost: 'max_freq' },
  max_freq: { ...FREQUENCY, label: 'Max. uncore frequency', help: 'the highest frequency' },
  min_freq_limit: { ...READING, label: 'Min. supported uncore frequency', help: 'the minimum as it was at boot' },
  max_freq_limit: { ...READING, label: 'Max. supported uncore frequency', help: 'the maximum as it was at boot' },
  cur_freq: {
    ...READING,
    label: 'Current uncore frequency',
    help: 'the frequency just now',
    mechanisms: ['sysfs', 'tpmi'],
    onRequest: true,
  },
  elc_low_zone_min_freq: {
    ...FREQUENCY,
    label: 'ELC low zone min. uncore frequency',
    help: 'the floor while the load is under the low threshold; 0 is none',
  },
  elc_mid_zone_min_freq: {
    ...FREQUENCY,
    label: 'ELC middle zone min. uncore frequency',
    help: 'the floor while the load is between the thresholds; 0 is none',
    mechanisms: ['tpmi'],
  },
  elc_low_threshold: {
    ...THRESHOLD,
    label: 'ELC low threshold',
    help: 'the load at which the low zone ends',
    atMost: 'elc_high_threshold',
  },
  elc_high_threshold: { ...THRESHOLD, label: 'ELC high threshold', help: 'the load above which the frequency climbs' },
  elc_high_threshold_status: {
    ...CONTROL,
    label: 'ELC high threshold status',
    help: 'whether the high threshold applies',
    type: 'switch',
  },
} as const satisfies Properties;
