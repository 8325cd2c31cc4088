import { type Core, isFailure, type ProfileStatus } from '#libs/contracts';
import type { LiveHost } from '../data/live-host.ts';
import { isOpen } from '../data/session.ts';
import { type Look, lookOf } from './status.tsx';

export function hostLook({ online, quarantine, job, session, qualification }: LiveHost): Look {
  if (quarantine !== null) return lookOf('quarantined');
  if (!online) return { label: 'Silent', tone: 'warn', mark: 'dash' };
  if (job?.kind === 'stress') return { ...lookOf('running'), label: 'Stress run' };
  if (job?.kind === 'qualify') return { ...lookOf('running'), label: 'Qualifying' };
  if (job === null && qualification?.qualified === false) return { ...lookOf('failed'), label: 'Not qualified' };
  if (session === null) return { label: 'Idle', tone: 'quiet', mark: 'ring' };
  return session.status === 'running' ? { ...lookOf('running'), label: 'Tuning' } : lookOf(session.status);
}

export const needsAttention = (host: LiveHost): boolean => ['warn', 'bad'].includes(hostLook(host).tone);

/** Why the host can take no new work, if it cannot. */
export function busyReason({ online, quarantine, job }: LiveHost): string | null {
  if (quarantine !== null) return 'Quarantined';
  if (!online) return 'Silent';
  if (job?.kind === 'qualify') return 'Being qualified';
  return job && `Busy with a ${job.kind === 'stress' ? 'stress run' : job.kind}`;
}

export function untunableReason(host: LiveHost): string | null {
  return busyReason(host) ?? (host.offsetRange === null ? 'No per-core offsets' : null);
}

export const CORE_STATES = {
  idle: { label: 'Untested', tone: 'quiet', mark: 'ring' },
  other: { label: 'Not as tuned', tone: 'quiet', mark: 'stop' },
  searching: { label: 'Searching', tone: 'active', mark: 'dot' },
  loaded: { label: 'Under load', tone: 'active', mark: 'play' },
  failed: { label: 'Last trial failed', tone: 'bad', mark: 'cross' },
  found: { label: 'Offset found', tone: 'good', mark: 'check' },
} as const satisfies Record<string, Look>;

export interface CoreState {
  readonly state: keyof typeof CORE_STATES;
  readonly offset: number | null;
}

/** During a session, the offset is the search's. Otherwise it is the one in force, and found only if it is the profile's. */
export function coreState(host: LiveHost, core: number): CoreState {
  const { session } = host;
  const progress = session && isOpen(session) ? session.cores.find((other) => other.core === core) : undefined;
  const offset = progress?.offset ?? host.offsets?.[core] ?? null;
  if (host.online && host.loadedCores.includes(core)) return { state: 'loaded', offset };
  if (progress === undefined) {
    const tuned = session?.context?.id === host.context.id ? session.offsets?.[core] : undefined;
    return { state: tuned === undefined ? 'idle' : tuned === offset ? 'found' : 'other', offset };
  }
  if (progress.phase === 'confirmed') return { state: 'found', offset };
  if (progress.lastVerdict !== null && isFailure(progress.lastVerdict)) return { state: 'failed', offset };
  return { state: progress.phase === 'not_started' ? 'idle' : 'searching', offset };
}

const BACKED_OFF: Look = { label: 'Backed off', tone: 'warn', mark: 'alert' };

/** For a page that also knows the profile in service, which may be older than the latest session or backed off from it. */
export function coreLook(host: LiveHost, core: number, service: ProfileStatus | undefined): Look {
  const { state, offset } = coreState(host, core);
  const isUnderTest = state === 'loaded' || (host.session !== null && isOpen(host.session));
  if (isUnderTest || service?.state !== 'applied' || service.offsets?.[core] !== offset) return CORE_STATES[state];
  return service.profile?.offsets[core] === offset ? CORE_STATES.found : BACKED_OFF;
}

export function byCcd(cores: readonly Core[]): { ccd: number; vcache: boolean; cores: Core[] }[] {
  return [...new Set(cores.map(({ ccd }) => ccd))].map((ccd) => {
    const own = cores.filter((core) => core.ccd === ccd);
    return { ccd, vcache: own.some(({ vcache }) => vcache), cores: own };
  });
}
