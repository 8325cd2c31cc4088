import { Injectable } from '@nestjs/common';
import {
  type CampaignReceipt,
  type CampaignRequest,
  COMMANDS,
  type HostFailure,
  QUERIES,
  RefusedError,
  type SessionStatus,
  type SessionView,
  toProblem,
} from '#libs/contracts';
import { Backend } from './backend.service.ts';
import { Fleet, inChunks } from './fleet.service.ts';

function noProfile(host: string): HostFailure {
  const message = `${host} has no completed session to validate. Run: corefleet tune start --hosts ${host}`;
  return { host, error: toProblem(new RefusedError('no_profile', message)) };
}

@Injectable()
export class Tuning {
  constructor(
    private readonly backend: Backend,
    private readonly fleet: Fleet,
  ) {}

  latestSessions(
    hosts: readonly string[],
    filter: { campaign?: string; status?: SessionStatus },
  ): Promise<SessionView[]> {
    return inChunks(hosts, (chunk) => this.backend.call(QUERIES.latestSessions, { hosts: chunk, ...filter }));
  }

  async start(
    { hosts: selector, maxParallel, options, revalidate }: CampaignRequest,
    actor: string,
  ): Promise<CampaignReceipt> {
    const selected = await this.fleet.selectSome(selector);
    const hosts = revalidate
      ? (await this.latestSessions(selected, { status: 'completed' })).map(({ host, id }) => ({
          host,
          revalidates: id,
        }))
      : selected.map((host) => ({ host, revalidates: null }));
    const receipt = await this.backend.call(COMMANDS.startCampaign, { hosts, maxParallel, options, actor });
    const answers = new Map(receipt.hosts.map((answer) => [answer.host, answer]));
    return { ...receipt, hosts: selected.map((host) => answers.get(host) ?? noProfile(host)) };
  }
}
