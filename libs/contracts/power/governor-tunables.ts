import { type Properties, SYSFS } from './property.ts';

const TUNABLE = { scope: 'CPU', mechanisms: SYSFS, writable: true } as const;

/** Each is named GOVERNOR_FILE, and is there only while that governor runs. */
export const GOVERNOR_TUNABLES = {
  schedutil_rate_limit_us: {
    ...TUNABLE,
    label: 'schedutil: rate limit',
    help: 'the least time between two changes of frequency',
    type: 'seconds',
    range: [0, 2000],
  },
  ondemand_sampling_rate: {
    ...TUNABLE,
    label: 'ondemand: sampling interval',
    help: 'how often it looks at the load',
    type: 'seconds',
    range: [1e-6, 2000],
  },
  ondemand_up_threshold: {
    ...TUNABLE,
    label: 'ondemand: up threshold',
    help: 'the load above which it speeds up',
    type: 'percent',
    range: [1, 100],
  },
  ondemand_ignore_nice_load: {
    ...TUNABLE,
    label: 'ondemand: ignore nice load',
    help: 'whether niced work counts as idle',
    type: 'switch',
  },
  ondemand_sampling_down_factor: {
    ...TUNABLE,
    label: 'ondemand: sampling down factor',
    help: 'how many intervals it waits before it slows down',
    type: 'integer',
    range: [1, 100],
  },
  ondemand_powersave_bias: {
    ...TUNABLE,
    label: 'ondemand: powersave bias',
    help: 'how far below its target it aims, in thousandths',
    type: 'integer',
    range: [0, 1000],
  },
  ondemand_io_is_busy: {
    ...TUNABLE,
    label: 'ondemand: I/O is busy',
    help: 'whether waiting for I/O counts as load',
    type: 'switch',
  },
  conservative_sampling_rate: {
    ...TUNABLE,
    label: 'conservative: sampling interval',
    help: 'how often it looks at the load',
    type: 'seconds',
    range: [1e-6, 2000],
  },
  conservative_up_threshold: {
    ...TUNABLE,
    label: 'conservative: up threshold',
    help: 'the load above which it speeds up',
    type: 'percent',
    range: [1, 100],
  },
  conservative_ignore_nice_load: {
    ...TUNABLE,
    label: 'conservative: ignore nice load',
    help: 'whether niced work counts as idle',
    type: 'switch',
  },
  conservative_sampling_down_factor: {
    ...TUNABLE,
    label: 'conservative: sampling down factor',
    help: 'how many intervals it waits before it slows down',
    type: 'integer',
    range: [1, 10],
  },
  conservative_down_threshold: {
    ...TUNABLE,
    label: 'conservative: down threshold',
    help: 'the load below which it slows down',
    type: 'percent',
    range: [1, 99],
    atMost: 'conservative_up_threshold',
  },
  conservative_freq_step: {
    ...TUNABLE,
    label: 'conservative: frequency step',
    help: 'one step, as a share of the maximum',
    type: 'percent',
    range: [0, 100],
  },
} as const satisfies Properties;
