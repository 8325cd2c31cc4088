import { Controller, UseInterceptors } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import { type CallInput, type CallOutput, POLICY_QUERIES } from '#libs/contracts';
import { EventLog, StreamStates } from '#libs/event-log';
import { Handles } from '#libs/service-kit';
import { describePolicy, describePolicyHost, naturalOrder, type PolicyState } from '#libs/tuning';
import { HOST_POLICIES, HOSTS, POLICIES } from '../streams.ts';
import { UpToDate } from './up-to-date.interceptor.ts';

type Input<Name extends keyof typeof POLICY_QUERIES> = CallInput<(typeof POLICY_QUERIES)[Name]>;
type Output<Name extends keyof typeof POLICY_QUERIES> = Promise<CallOutput<(typeof POLICY_QUERIES)[Name]>>;

@Controller()
@UseInterceptors(UpToDate)
export class PoliciesController {
  constructor(
    private readonly log: EventLog,
    private readonly states: StreamStates,
  ) {}

  @Handles(POLICY_QUERIES.names)
  async names(): Output<'names'> {
    return (await this.log.streamIds('policy')).sort(naturalOrder);
  }

  @Handles(POLICY_QUERIES.policy)
  async policy(@Payload() { name }: Input<'policy'>): Output<'policy'> {
    return describePolicy(name, (await this.states.load(POLICIES, name)).state);
  }

  @Handles(POLICY_QUERIES.hosts)
  async hosts(@Payload() { hosts }: Input<'hosts'>): Output<'hosts'> {
    const policies = new Map<string, PolicyState>();
    for (const name of await this.names()) policies.set(name, (await this.states.load(POLICIES, name)).state);
    return Promise.all(
      hosts.map(async (name) => {
        const labels = (await this.states.load(HOSTS, name)).state.description?.labels ?? {};
        return describePolicyHost({ name, labels }, (await this.states.load(HOST_POLICIES, name)).state, policies);
      }),
    );
  }
}
