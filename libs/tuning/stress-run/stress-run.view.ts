import assert from 'node:assert/strict';
import { errorTypeOf, type StressError, type StressRunView, type StressStep, type StressTrial } from '#libs/contracts';
import { coreResultsOf, type FinishedTrial } from './core-results.ts';
import { describeLateCheck, orderIdOf, type StressRunState } from './state.ts';
import { trialOf } from './steps.ts';

const MAX_ERRORS = 48;
const MAX_WARNINGS = 24;
/** With the other limits, this keeps a view under NATS's 1 MB even at three bytes a character. */
const MAX_TRIAL_CHARACTERS = 100_000;

function summarise({ outcome, errorType, ...step }: StressStep & FinishedTrial): StressTrial {
  const { verdict, cause, detail, blamedCore, loadSeconds, heatPauses, heatPauseSeconds } = outcome;
  const { peakFrequencyMhz, peakTemperatureCelsius, stretchPercent } = outcome;
  const judgement = { verdict, cause, detail, blamedCore, errorType };
  const peaks = { peakFrequencyMhz, peakTemperatureCelsius, stretchPercent };
  return { ...step, ...judgement, loadSeconds, ...peaks, heatPauses, heatPauseSeconds };
}

function latestThatFit(trials: readonly StressTrial[]): StressTrial[] {
  let characters = 0;
  const lastLeftOut = trials.findLastIndex((trial) => {
    characters += JSON.stringify(trial).length;
    return characters > MAX_TRIAL_CHARACTERS;
  });
  return trials.slice(lastLeftOut + 1);
}

/** A check that overtook the report of its own trial is not late, and that report tells of it. */
function lateErrorsOf({ id, steps, outcomes, lateChecks }: StressRunState): StressError[] {
  return lateChecks.flatMap((check) => {
    const index = steps.findIndex((step) => orderIdOf(id, step) === check.orderId);
    if (outcomes[index] === undefined || outcomes[index].blamedCore === check.core) return [];
    return { trial: index + 1, type: 'mce', core: check.core, late: true, detail: describeLateCheck(check) };
  });
}

export function describeStressRun(state: StressRunState): StressRunView {
  const { id, host, status, reason, plan, steps, outcomes, pending, offsets, hostSeconds, context } = state;
  assert(plan !== null, 'only a run that has started is described');
  const trials = steps.flatMap((step, index) => {
    const outcome = outcomes[index];
    return outcome ? { ...step, outcome, errorType: errorTypeOf(trialOf(plan, step), outcome) } : [];
  });
  const errors = trials.flatMap(({ number, errorType: type, outcome: { blamedCore, detail } }) =>
    type === null ? [] : { trial: number, type, core: blamedCore, late: false, detail },
  );
  const soFar = {
    trials,
    lateErrors: lateErrorsOf(state),
    trialsPlanned: steps.filter(({ cores }) => cores.length > 0).length / plan.groups.length,
    hasEnded: status !== 'running',
  };
  return {
    id,
    host,
    status,
    reason,
    stopping: status !== 'running' && pending !== null,
    plan,
    trialsDone: outcomes.length,
    trialsPlanned: steps.length,
    plannedSeconds: steps.reduce((sum, step) => sum + step.durationSeconds, 0),
    current: (pending && steps[outcomes.length]) ?? null,
    cores: coreResultsOf(plan.groups.flat(), soFar),
    trials: latestThatFit(trials.map(summarise)),
    errors: [...errors, ...soFar.lateErrors].sort((a, b) => a.trial - b.trial).slice(0, MAX_ERRORS),
    warnings: [...new Set(outcomes.flatMap(({ warnings }) => warnings))].slice(0, MAX_WARNINGS),
    resetReason: outcomes.at(-1)?.resetReason ?? null,
    offsets,
    hostSeconds,
    context,
  };
}
