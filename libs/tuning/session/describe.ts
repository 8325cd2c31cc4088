import type { Claims, Explanation, SessionView, WarmStart } from '#libs/contracts';
import { NO_CLAIMS } from '../strategy.ts';
import { hasEnded, type SessionState, strategyOf } from './state.ts';

function stageOf(
  { status, pending, qualifying, qualification }: SessionState,
  searchStage: string | undefined,
): string {
  if (status === 'completed') return 'done';
  if (status === 'running' && pending?.work.kind === 'inspect') return 'inspecting';
  if (status === 'running' && pending?.work.kind === 'apply') return 'applying';
  if (qualifying !== null || qualification?.qualified === false) return 'qualifying';
  return searchStage ?? 'not started';
}

/** A session that ended without a profile claims nothing for the offsets that it had got to. */
const withdrawnClaims = (state: SessionState): Partial<Claims> =>
  hasEnded(state) && state.profile === null ? { riskPercent: null, saving: null } : {};

export function describeSession(state: SessionState): SessionView {
  const { id, host, campaignId, status, reason, pauseCause, pending, hostSeconds, reboots, trials, failures } = state;
  const underway =
    pending?.work.kind === 'trial' && !state.qualifying ? { trial: pending.work.trial, purpose: state.purpose } : null;
  const search = state.search === null ? undefined : strategyOf(state).describe(state.search, underway);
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
    progress: status === 'completed' ? 1 : (search?.progress ?? 0),
    offsets: state.profile,
    validated: status === 'completed' && search?.validated === true,
    ...(search?.claims ?? NO_CLAIMS),
    ...withdrawnClaims(state),
    cores: search?.cores ?? [],
    loadsNotCovered: search?.loadsNotCovered ?? [],
    hostSeconds,
    reboots,
    trials,
    failures,
    options: state.options,
    context: state.inventory?.context ?? null,
    ...(state.qualification && { qualification: state.qualification }),
  };
}

const NO_FINDINGS = { ...NO_CLAIMS, grounds: null, fleet: null, cores: [], dies: [], loadsNotCovered: [] };

export function explainSession(state: SessionState): Explanation {
  const { id, host, options, status, search } = state;
  const findings = search === null ? NO_FINDINGS : strategyOf(state).explain(search);
  const revalidates = state.revalidates?.sessionId ?? null;
  return {
    sessionId: id,
    host,
    strategy: options.strategy,
    status,
    revalidates,
    ...findings,
    ...withdrawnClaims(state),
  };
}

/** By core, the deepest limit that its search stands by. Null where the strategy estimates limits instead. */
export function limitBounds(state: SessionState): ReadonlyMap<number, number | null> | null {
  return state.search === null ? null : (strategyOf(state).limitBounds?.(state.search) ?? null);
}

/** What a later session on the same host can start from. Null unless this one completed. */
export function warmStartFrom(state: SessionState): WarmStart | null {
  const { id, profile, inventory } = state;
  if (profile === null || inventory === null) return null;
  const { cores, dies } = explainSession(state);
  return {
    offsets: profile,
    from: {
      sessionId: id,
      contextId: inventory.context.id,
      cpu: inventory.context.cpu,
      cores: cores.flatMap(({ core, limit }) => (limit === null ? [] : { core, limit })),
      dies: dies.flatMap(({ ccd, limit }) => (limit === null ? [] : { ccd, limit })),
    },
  };
}
