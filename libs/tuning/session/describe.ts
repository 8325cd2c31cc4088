import type { SessionView } from '#libs/contracts';
import { type SessionState, strategyOf } from './state.ts';

function stageOf({ status, pending }: SessionState, searchStage: string | undefined): string {
  if (status === 'completed') return 'done';
  if (status === 'running' && pending?.work.kind === 'inspect') return 'inspecting';
  if (status === 'running' && pending?.work.kind === 'apply') return 'applying';
  return searchStage ?? 'not started';
}

export function describeSession(state: SessionState): SessionView {
  const { id, host, campaignId, status, reason, pauseCause, pending, hostSeconds, reboots, trials, failures } = state;
  const isUnderway = pending?.work.kind === 'trial';
  const search = state.search === null ? undefined : strategyOf(state).describe(state.search, isUnderway);
  return {
    id,
    host,
    campaignId,
    revalidates: state.revalidates?.sessionId ?? null,
    status,
    reason,
    pauseCause,
    stopping: pending !== null && status !== 'running' && status !== 'queued',
    stage: stageOf(state, search?.stage),
    progress: search?.progress ?? 0,
    offsets: state.profile,
    validated: status === 'completed' && search?.validated === true,
    cores: search?.cores ?? [],
    hostSeconds,
    reboots,
    trials,
    failures,
    options: state.options,
    context: state.inventory?.context ?? null,
  };
}
