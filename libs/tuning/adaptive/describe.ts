import { type CoreProgress, type ExplainedTrial, formatCpuList } from '#libs/contracts';
import type { Findings, SearchView, Underway } from '../strategy.ts';
import { INQUIRY, STOCK, TOGETHER } from './checks.ts';
import { kindOf } from './loads.ts';
import { maxBy } from './numbers.ts';
import {
  type AdaptiveState,
  CORE_LOADS,
  type CoreRecord,
  deepestPass,
  hasFailed,
  type Observation,
  observationsOf,
  STUDY,
  shallowestFailure,
} from './state.ts';

/** The search has no fixed length, so progress is even up to about this many trials a core, and then only nears 1. */
const TYPICAL_TRIALS_PER_CORE = 16;

const VERBS: Readonly<Record<string, string>> = {
  [STOCK]: 'stock check of',
  [STUDY]: 'studying',
  [INQUIRY]: 'tracing a failure on',
};

function stageOf({ trial, purpose }: Underway): string {
  if (purpose === TOGETHER) return 'validating all cores';
  const verb = VERBS[purpose] ?? (purpose.startsWith('validation') ? 'validating' : 'searching');
  const offset = Math.max(...trial.cores.map((core) => trial.offsets?.[core] ?? 0));
  const subject =
    trial.cores.length > 1 ? `cores ${formatCpuList(trial.cores)}` : `core ${trial.cores[0]} ${kindOf(trial.load)}`;
  return `${verb} ${subject} at ${offset}`;
}

function describeCore(
  state: AdaptiveState,
  record: CoreRecord,
  underway: Underway | null,
  isDone: boolean,
): CoreProgress {
  const { core, ccd, stock } = record;
  const seen = observationsOf(record);
  const failedAt = shallowestFailure(seen);
  const best = deepestPass(seen.filter(({ offset }) => offset > failedAt));
  const isLoaded = underway?.trial.cores.includes(core) === true;
  const searchPhase = seen.length === 0 ? 'not_started' : seen.some(hasFailed) ? 'fine_search' : 'coarse_search';
  const chosen = state.revision?.cores.find((one) => one.core === core)?.offset ?? state.held?.[core] ?? stock;
  return {
    core,
    ccd,
    phase: isDone ? 'confirmed' : isLoaded && underway.purpose.startsWith('validation') ? 'confirming' : searchPhase,
    offset: (isLoaded ? underway.trial.offsets?.[core] : undefined) ?? chosen,
    bestOffset: best === Infinity ? null : best,
    trials: seen.length,
    lastVerdict: maxBy(seen, ({ number }) => number)?.verdict ?? null,
  };
}

export function describeAdaptive(state: AdaptiveState, underway: Underway | null): SearchView {
  const { passedTogether, trials, cores, options, seconds } = state;
  const isDone = passedTogether;
  const share = trials / (TYPICAL_TRIALS_PER_CORE * cores.length);
  const byTrials = share / (1 + share ** 4) ** 0.25;
  return {
    stage: underway === null ? (isDone ? 'profile found' : 'between trials') : stageOf(underway),
    progress: isDone ? 1 : Math.min(0.99, Math.max(byTrials, seconds / options.budgetSeconds)),
    validated: passedTogether,
    cores: cores.map((record) => describeCore(state, record, underway, isDone)),
    loadsNotCovered: CORE_LOADS.filter((load) => state.loads[load] === null),
  };
}

function explained(
  load: ExplainedTrial['load'],
  { number, cores, offset, seconds, verdict, hostCrashed }: Observation,
): ExplainedTrial {
  return { number, load, cores: [...cores], offset, seconds, verdict, hostCrashed };
}

export function explainAdaptive({ cores, dies, revision, loads, held }: AdaptiveState): Findings {
  const model = revision?.model;
  return {
    riskPercent: held === null ? (revision?.riskPercent ?? null) : null,
    fleet: model
      ? {
          hosts: model.hosts,
          trials: model.trials,
          growth: model.growth,
          firstFailureSeconds: model.firstFailureSeconds,
        }
      : null,
    cores: cores.map(({ core, ccd, stock, series }) => {
      const {
        offset = held?.[core] ?? stock,
        limit = null,
        bindingLoad = null,
        heldBy = null,
      } = revision?.cores.find((one) => one.core === core) ?? {};
      const trials = CORE_LOADS.flatMap((load) => series[load].map((one) => explained(load, one)));
      return { core, ccd, offset, limit, bindingLoad, heldBy, trials: trials.sort((a, b) => a.number - b.number) };
    }),
    dies: dies.map(({ ccd, cores: ids, series }) => ({
      ccd,
      cores: [...ids],
      limit: ids.length > 1 ? (revision?.dies.find((one) => one.ccd === ccd)?.limit ?? null) : null,
      trials: series.map((one) => explained('shared', one)),
    })),
    loadsNotCovered: CORE_LOADS.filter((load) => loads[load] === null).map((load) => ({
      load,
      reason: `No stress tool on this host runs ${load === 'heavy' ? 'AVX' : 'SSE'} alone, so the offsets keep a wider margin.`,
      remedy: 'Install mprime or y-cruncher, and tune again.',
    })),
  };
}
