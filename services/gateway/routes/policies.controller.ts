import { Controller } from '@nestjs/common';
import {
  PolicyHosts,
  PolicyHostsQuery,
  PolicyList,
  PolicyPlan,
  PolicyRollbackRequest,
  PolicySource,
  PolicyView,
} from '#libs/contracts';
import { Policies } from '../fleet/policies.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Id, Route, ValidBody, ValidQuery } from '../http/route.ts';

/** A policy's id is its name. */
@Controller('api/v1')
export class PoliciesController {
  constructor(private readonly policies: Policies) {}

  @Route('GET', 'policies', {
    summary: 'Every power policy, with its revisions and its latest rollout',
    permission: 'read',
    response: PolicyList,
  })
  list(): Promise<PolicyList> {
    return this.policies.list();
  }

  @Route('GET', 'policies/:id', { summary: 'One power policy', permission: 'read', response: PolicyView })
  one(@Id() name: string): Promise<PolicyView> {
    return this.policies.one(name);
  }

  @Route('GET', 'policy-hosts', {
    summary: "Each host's power policies, with their state and any drift",
    permission: 'read',
    query: PolicyHostsQuery,
    response: PolicyHosts,
  })
  hosts(@ValidQuery(PolicyHostsQuery) { hosts, fresh }: { hosts: string[]; fresh: string }): Promise<PolicyHosts> {
    return this.policies.hosts(hosts, fresh === 'true');
  }

  @Route('POST', 'policies/plan', {
    summary: 'Show what a policy file would change on each host',
    permission: 'operate',
    body: PolicySource,
    response: PolicyPlan,
  })
  plan(@ValidBody(PolicySource) file: PolicySource, @Actor() actor: string): Promise<PolicyPlan> {
    return this.policies.plan(file, actor);
  }

  @Route('POST', 'policies', {
    summary: 'Roll a policy file out: a canary first, then waves',
    permission: 'operate',
    body: PolicySource,
    response: PolicyView,
    status: 202,
  })
  apply(@ValidBody(PolicySource) file: PolicySource, @Actor() actor: string): Promise<PolicyView> {
    return this.policies.apply(file, actor);
  }

  @Route('POST', 'policies/:id/rollback/plan', {
    summary: 'Show what a rollback would change on each host',
    permission: 'operate',
    body: PolicyRollbackRequest,
    response: PolicyPlan,
  })
  planRollback(
    @Id() name: string,
    @ValidBody(PolicyRollbackRequest) { to }: PolicyRollbackRequest,
    @Actor() actor: string,
  ): Promise<PolicyPlan> {
    return this.policies.planRollback(name, to, actor);
  }

  @Route('POST', 'policies/:id/rollback', {
    summary: 'Return a policy to an earlier revision, or its hosts to what they had',
    permission: 'operate',
    body: PolicyRollbackRequest,
    response: PolicyView,
    status: 202,
  })
  rollBack(
    @Id() name: string,
    @ValidBody(PolicyRollbackRequest) { to }: PolicyRollbackRequest,
    @Actor() actor: string,
  ): Promise<PolicyView> {
    return this.policies.rollBack(name, to, actor);
  }
}
