import { Controller, UseInterceptors } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import { DataSource } from 'typeorm';
import { type CallInput, type CallOutput, NotFoundError, PROFILE_QUERIES, RefusedError } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { Handles } from '#libs/service-kit';
import { describeProfile, describeRollout, offsetsInService, standingImport } from '#libs/tuning';
import { Rollouts } from '../read-models.ts';
import { HOSTS, PROFILES, ROLLOUTS } from '../streams.ts';
import { RunQueries } from './runs.queries.ts';
import { UpToDate } from './up-to-date.interceptor.ts';

type Input<Name extends keyof typeof PROFILE_QUERIES> = CallInput<(typeof PROFILE_QUERIES)[Name]>;
type Output<Name extends keyof typeof PROFILE_QUERIES> = Promise<CallOutput<(typeof PROFILE_QUERIES)[Name]>>;

@Controller()
@UseInterceptors(UpToDate)
export class ProfilesController {
  constructor(
    private readonly database: DataSource,
    private readonly states: StreamStates,
    private readonly runs: RunQueries,
  ) {}

  @Handles(PROFILE_QUERIES.statuses)
  statuses(@Payload() { hosts }: Input<'statuses'>): Output<'statuses'> {
    return Promise.all(
      hosts.map(async (host) => {
        const { state: record } = await this.states.load(PROFILES, host);
        const { profile } = record.status;
        const byEarlierSearch =
          profile !== null && (await this.runs.isByEarlierSearch(profile.sessionId, record.imports[profile.profileId]));
        return { ...describeProfile(host, record, (await this.states.load(HOSTS, host)).state), byEarlierSearch };
      }),
    );
  }

  @Handles(PROFILE_QUERIES.hostProfile)
  async hostProfile(@Payload() { host }: Input<'hostProfile'>): Output<'hostProfile'> {
    const profile = await this.currentProfile(host);
    const byEarlierSearch = await this.runs.isByEarlierSearch(profile.sessionId, profile);
    return { ...profile, evidence: { ...profile.evidence, byEarlierSearch } };
  }

  private async currentProfile(host: string): Output<'hostProfile'> {
    const { state: record } = await this.states.load(PROFILES, host);
    const { profile } = record.status;
    if (profile) {
      const proved = record.imports[profile.profileId] ?? (await this.runs.profile(profile.sessionId));
      return { ...proved, offsets: offsetsInService(profile) };
    }
    const [latest] = await this.runs.latestSessions({ hosts: [host], status: 'completed' });
    const imported = standingImport(record, latest?.id ?? null);
    if (imported) return imported;
    if (latest) return this.runs.profile(latest.id);
    throw new RefusedError('no_profile', `It has no profile. Run: corefleet tune start --hosts ${host}`);
  }

  @Handles(PROFILE_QUERIES.rollout)
  async rollout(@Payload() { id }: Input<'rollout'>): Output<'rollout'> {
    const { state, version } = await this.states.load(ROLLOUTS, id);
    if (version === 0) throw new NotFoundError(`There is no rollout ${id}. See: corefleet profile rollouts`);
    return describeRollout(state);
  }

  @Handles(PROFILE_QUERIES.rolloutIds)
  async rolloutIds(@Payload() { limit }: Input<'rolloutIds'>): Output<'rolloutIds'> {
    const rows = await this.database.manager.find(Rollouts, { order: { position: 'DESC' }, take: limit });
    return rows.map(({ id }) => id);
  }
}
