import * as z from 'zod';
import { temperatureLimitOption } from './heat.ts';
import { BackendName, Mode } from './machine.ts';
import { FftPreset, StretchThresholdPercent } from './trial.ts';
import { fields, integerBetween, numberBetween } from './validation.ts';

export const StrategyName = z.enum(['adaptive', 'classic']);
export type StrategyName = z.infer<typeof StrategyName>;

export const TestOrder = z.enum(['sequential', 'round_robin', 'weakest_first', 'ccd_alternating', 'ccd_round_robin']);
export type TestOrder = z.infer<typeof TestOrder>;

const HOUR_SECONDS = 3600;

/** The one table of tuning options. The CLI's flags and the API's schema are made from it. */
export const TuningOptions = fields({
  strategy: StrategyName.default('adaptive').describe('how to search'),
  riskPercent: numberBetween(0.01, 20)
    .default(2)
    .describe("adaptive: the accepted chance that a host's profile fails within a year"),
  warmStart: z.boolean().default(true).describe("start from a host's last profile when its context has changed"),
  startOffset: integerBetween(-60, 30).default(0).describe('classic: first offset to try'),
  coarseStep: integerBetween(1, 15).default(5).describe('classic: step of the coarse search'),
  fineStep: integerBetween(1, 5).default(1).describe('classic: step of the fine search and of every back-off'),
  maxOffset: integerBetween(-60, 60).default(-50).describe("deepest offset to try, kept within the CPU's range"),
  searchDurationSeconds: integerBetween(10, 600).default(60).describe('classic: length of a search trial'),
  confirmDurationSeconds: integerBetween(30, 1800).default(300).describe('classic: length of a confirmation trial'),
  validateDurationSeconds: integerBetween(30, 3600)
    .default(300)
    .describe("length of classic's validation trials, and of adaptive's last check"),
  maxConfirmRetries: integerBetween(0, 5)
    .default(2)
    .describe('classic: failed confirmations of one offset before backing off'),
  autoValidate: z.boolean().default(true).describe('validate all offsets together after the search'),
  backend: BackendName.default('mprime').describe('stress tool; adaptive uses all that a host has, and this one first'),
  mode: Mode.default('SSE').describe('classic: instruction set, where the tool can choose one'),
  fftPreset: FftPreset.default('SMALL').describe("mprime's FFT sizes; adaptive runs SMALL and LARGE as well"),
  testOrder: TestOrder.default('sequential').describe('classic: which core is tested next'),
  stretchThresholdPercent: StretchThresholdPercent.default(3).describe('clock stretch to warn about; 0 is off'),
  failOnStretch: z.boolean().default(false).describe('count clock stretch over the threshold as a failure'),
  abortOnConsecutiveFailures: integerBetween(0, 10)
    .default(0)
    .describe('classic: give up when this many cores in a row fail their first offset; 0 is off'),
  inheritCurrent: z.boolean().default(false).describe('start each core from the offset it has now'),
  guardBand: integerBetween(0, 30)
    .optional()
    .describe('steps added to each offset before validation; unless given, 10 for classic and 0 for adaptive'),
  budgetSeconds: integerBetween(60, 720 * HOUR_SECONDS)
    .default(72 * HOUR_SECONDS)
    .describe('host time that a session may take: adaptive makes the best of it, classic ends unproven'),
  temperatureLimitCelsius: temperatureLimitOption('a trial that gets hotter is stopped'),
  force: z.boolean().default(false).describe('tune a host even if other programs keep it busy'),
}).refine((options) => options.maxOffset <= options.startOffset, {
  path: ['maxOffset'],
  error: 'must be at or below the start offset: the search only goes deeper, since higher offsets add voltage',
});
export type TuningOptions = z.output<typeof TuningOptions>;
