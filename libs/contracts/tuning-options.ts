import * as z from 'zod';
import { BackendName, Mode } from './machine.ts';
import { FftPreset, StretchThresholdPercent, TemperatureLimitCelsius } from './trial.ts';
import { fields, integerBetween } from './validation.ts';

export const StrategyName = z.enum(['classic']);
export type StrategyName = z.infer<typeof StrategyName>;

export const TestOrder = z.enum(['sequential', 'round_robin', 'weakest_first', 'ccd_alternating', 'ccd_round_robin']);
export type TestOrder = z.infer<typeof TestOrder>;

const HOUR_SECONDS = 3600;

/** The one table of tuning options. The CLI's flags and the API's schema are made from it. */
export const TuningOptions = fields({
  strategy: StrategyName.default('classic').describe('how to search'),
  startOffset: integerBetween(-60, 30).default(0).describe('first offset to try'),
  coarseStep: integerBetween(1, 15).default(5).describe('step of the coarse search'),
  fineStep: integerBetween(1, 5).default(1).describe('step of the fine search and of every back-off'),
  maxOffset: integerBetween(-60, 60).default(-50).describe("deepest offset to try, kept within the CPU's range"),
  searchDurationSeconds: integerBetween(10, 600).default(60).describe('length of a search trial'),
  confirmDurationSeconds: integerBetween(30, 1800).default(300).describe('length of a confirmation trial'),
  validateDurationSeconds: integerBetween(30, 3600).default(300).describe('length of a validation trial'),
  maxConfirmRetries: integerBetween(0, 5).default(2).describe('failed confirmations of one offset before backing off'),
  autoValidate: z.boolean().default(true).describe('validate all offsets together after the search'),
  backend: BackendName.default('mprime').describe('stress tool'),
  mode: Mode.default('SSE').describe('instruction set, where the tool can choose one'),
  fftPreset: FftPreset.default('SMALL').describe("mprime's FFT sizes"),
  testOrder: TestOrder.default('sequential').describe('which core is tested next'),
  stretchThresholdPercent: StretchThresholdPercent.default(3).describe('clock stretch to warn about; 0 is off'),
  failOnStretch: z.boolean().default(false).describe('count clock stretch over the threshold as a failure'),
  abortOnConsecutiveFailures: integerBetween(0, 10)
    .default(0)
    .describe('give up when this many cores in a row fail their first offset; 0 is off'),
  inheritCurrent: z.boolean().default(false).describe('start each core from the offset it has now'),
  guardBand: integerBetween(0, 30).default(10).describe('steps added to each confirmed offset before validation'),
  budgetSeconds: integerBetween(60, 720 * HOUR_SECONDS)
    .default(72 * HOUR_SECONDS)
    .describe('host time after which a session ends unproven'),
  temperatureLimitCelsius: TemperatureLimitCelsius.default(95).describe('a trial that gets hotter is stopped'),
}).refine((options) => options.maxOffset <= options.startOffset, {
  path: ['maxOffset'],
  error: 'must be at or below the start offset: the search only goes deeper, since higher offsets add voltage',
});
export type TuningOptions = z.output<typeof TuningOptions>;
