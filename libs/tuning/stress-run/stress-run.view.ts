import { type CoreResult, outcomeOf, type StressRunView } from '#libs/contracts';
import type { StressRunState } from './stress-run.decider.ts';

export function describeStressRun(state: StressRunState): StressRunView {
  const { id, host, status, reason, offsets, hostSeconds, context } = state;
  const cores = state.plan.flatMap((trial, index) =>
    trial.cores.map(
      (core): CoreResult => ({
        core,
        ...(state.outcomes[index] ?? { ...outcomeOf('inconclusive'), verdict: 'not-run' }),
      }),
    ),
  );
  const stopping = status !== 'running' && state.pending !== null;
  return { id, host, status, reason, stopping, cores, offsets, hostSeconds, context };
}
