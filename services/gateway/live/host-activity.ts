import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import { CoreId, type EventEnvelope } from '#libs/contracts';

const MAX_KNOWN_JOBS = 50_000;
const STARTS_A_TRIAL = new Set(['TrialOrdered', 'SoakTrialOrdered', 'ReportTrialOrdered']);
const ENDS_A_TRIAL = new Set(['TrialFinished', 'SoakTrialFinished', 'ReportTrialFinished', 'OrderFailed']);
const LoadedCores = z.object({ cores: z.array(CoreId) });

interface Activity {
  readonly position: number;
  readonly loadedCores: number[];
}

/** Sorts the log's events by host, so that only the hosts with news are read again. */
export class HostActivity {
  private readonly hostOfJob = new LRUCache<string, string>({ max: MAX_KNOWN_JOBS });
  private readonly latest = new Map<string, Activity>();
  private readonly stale = new Set<string>();

  /** For a job that began before we listened. */
  learn(jobId: string, host: string): void {
    this.hostOfJob.set(jobId, host);
  }

  note({ kind, streamId, position, event }: EventEnvelope): void {
    if (kind === 'campaign' || kind === 'rack' || kind === 'rollout' || kind === 'policy') return;
    if (typeof event.host === 'string') this.learn(streamId, event.host);
    const host =
      kind === 'host' || kind === 'profile' || kind === 'host-policy' ? streamId : this.hostOfJob.get(streamId);
    if (host === undefined) return;
    this.stale.add(host);
    let { loadedCores } = this.of(host);
    if (STARTS_A_TRIAL.has(event.type)) loadedCores = LoadedCores.safeParse(event.trial).data?.cores ?? [];
    if (ENDS_A_TRIAL.has(event.type) || event.type === 'HostReleased') loadedCores = [];
    this.latest.set(host, { position, loadedCores });
  }

  of(host: string): Activity {
    return this.latest.get(host) ?? { position: 0, loadedCores: [] };
  }

  /** The hosts with news since the last call. */
  takeStale(): string[] {
    const hosts = [...this.stale];
    this.stale.clear();
    return hosts;
  }
}
