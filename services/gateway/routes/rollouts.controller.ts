import { Controller } from '@nestjs/common';
import {
  PROFILE_COMMANDS,
  PROFILE_QUERIES,
  RolloutList,
  RolloutReceipt,
  RolloutRequest,
  RolloutsQuery,
  RolloutView,
} from '#libs/contracts';
import { Backend } from '../fleet/backend.service.ts';
import { Profiles } from '../fleet/profiles.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Id, Route, ValidBody, ValidQuery } from '../http/route.ts';

@Controller('api/v1')
export class RolloutsController {
  constructor(
    private readonly backend: Backend,
    private readonly profiles: Profiles,
  ) {}

  @Route('POST', 'rollouts', {
    summary: "Put each host's latest profile in service: a canary first, then waves",
    permission: 'operate',
    body: RolloutRequest,
    response: RolloutReceipt,
    status: 202,
  })
  start(@ValidBody(RolloutRequest) request: RolloutRequest, @Actor() actor: string): Promise<RolloutReceipt> {
    return this.profiles.rollOut(request, actor);
  }

  @Route('GET', 'rollouts', {
    summary: 'The latest rollouts, with their waves',
    permission: 'read',
    query: RolloutsQuery,
    response: RolloutList,
  })
  list(@ValidQuery(RolloutsQuery) { limit }: { limit: number }): Promise<RolloutList> {
    return this.profiles.rollouts(limit);
  }

  @Route('GET', 'rollouts/:id', { summary: 'One rollout', permission: 'read', response: RolloutView })
  one(@Id() id: string): Promise<RolloutView> {
    return this.backend.call(PROFILE_QUERIES.rollout, { id });
  }

  @Route('POST', 'rollouts/:id/abort', {
    summary: 'Halt a rollout, and roll back the hosts that it has reached',
    permission: 'operate',
    response: RolloutView,
  })
  abort(@Id() id: string, @Actor() actor: string): Promise<RolloutView> {
    return this.backend.call(PROFILE_COMMANDS.abortRollout, { id, actor });
  }
}
