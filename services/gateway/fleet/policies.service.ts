import { Injectable } from '@nestjs/common';
import { askAgent, Bus, Presence } from '#libs/bus';
import {
  LIMITS,
  type PlannedHost,
  POLICY_COMMANDS,
  POLICY_QUERIES,
  type PolicyHost,
  type PolicyHosts,
  type PolicyList,
  PolicyName,
  type PolicyPlan,
  type PolicySource,
  type PolicyStart,
  type PolicyView,
  parseInput,
  toProblem,
} from '#libs/contracts';
import { hostPolicyOf, policyFileSchema } from '#libs/tuning';
import { parseConfigText } from '#libs/user-files';
import { Backend } from './backend.service.ts';
import { Fleet, inChunks } from './fleet.service.ts';

type Outlook = Omit<PlannedHost, 'host' | 'wave' | 'rules'>;

@Injectable()
export class Policies {
  private readonly fileSchema = policyFileSchema();

  constructor(
    private readonly backend: Backend,
    private readonly fleet: Fleet,
    private readonly bus: Bus,
    private readonly presence: Presence,
  ) {}

  /** One at a time, since a policy on a big fleet fills much of a message. */
  async list(): Promise<PolicyList> {
    const names = await this.backend.call(POLICY_QUERIES.names, {});
    return { policies: await Promise.all(names.map((name) => this.one(name))) };
  }

  one(name: string): Promise<PolicyView> {
    return this.backend.call(POLICY_QUERIES.policy, { name });
  }

  async hosts(selector: readonly string[], fresh: boolean): Promise<PolicyHosts> {
    const selected = await this.fleet.select(selector);
    const logged = await inChunks(selected, (hosts) => this.backend.call(POLICY_QUERIES.hosts, { hosts }));
    const known = logged.map((entry) => ({ ...entry, online: this.presence.isOnline(entry.host) }));
    return { hosts: fresh ? await Promise.all(known.map((entry) => this.compareNow(entry))) : known };
  }

  async plan(file: PolicySource, actor: string): Promise<PolicyPlan> {
    return this.planOf(await this.start(file, { dryRun: true, actor }));
  }

  async apply(file: PolicySource, actor: string): Promise<PolicyView> {
    return (await this.start(file, { dryRun: false, actor })).view;
  }

  async planRollback(name: string, to: number | undefined, actor: string): Promise<PolicyPlan> {
    return this.planOf(await this.startRollback(name, to, { dryRun: true, actor }));
  }

  async rollBack(name: string, to: number | undefined, actor: string): Promise<PolicyView> {
    return (await this.startRollback(name, to, { dryRun: false, actor })).view;
  }

  private start({ source, fileName }: PolicySource, how: { dryRun: boolean; actor: string }): Promise<PolicyStart> {
    const policy = parseConfigText(source, fileName, this.fileSchema, LIMITS.policyValues);
    return this.backend.call(POLICY_COMMANDS.apply, { policy, source, ...how });
  }

  private startRollback(
    id: string,
    to: number | undefined,
    how: { dryRun: boolean; actor: string },
  ): Promise<PolicyStart> {
    const name = parseInput(PolicyName, id, () => "A policy's name");
    return this.backend.call(POLICY_COMMANDS.rollBack, { name, to, ...how });
  }

  private async compareNow(entry: PolicyHost): Promise<PolicyHost> {
    if (entry.policies.length === 0) return entry;
    return askAgent(this.bus, entry.host, 'policy.check', {}).then(
      (status) => ({ ...entry, ...status, online: true }),
      (error) => ({ ...entry, online: toProblem(error).kind !== 'unavailable' }),
    );
  }

  private async planOf({ view, hosts, warnings }: PolicyStart): Promise<PolicyPlan> {
    const waves = new Map(view.rollout.waves.flatMap((wave, index) => wave.hosts.map(({ host }) => [host, index + 1])));
    const planned = hosts.map(async ({ host, rules }) => ({
      host,
      wave: waves.get(host) ?? 1,
      rules,
      ...(await this.outlook(host, view, rules)),
    }));
    return { name: view.name, revision: view.revision, warnings, hosts: await Promise.all(planned) };
  }

  private async outlook(
    host: string,
    { name, revision, policy, rollout }: PolicyView,
    rules: string[],
  ): Promise<Outlook> {
    const isSelected = policy !== null && revision !== null && rules.length > 0;
    const part = isSelected ? hostPolicyOf(policy, { name, revision, rollout: rollout.number, rules }) : null;
    try {
      const difference = await askAgent(this.bus, host, 'policy.set', { name, policy: part, dryRun: true });
      const refusal = difference.notes.find((note) => note.kind === 'refused' && note.policy === name);
      const verdict = refusal ? 'fails' : difference.changes.length > 0 ? 'changes' : 'same';
      return { verdict, reason: refusal?.reason ?? null, ...difference };
    } catch (error) {
      const { kind, message } = toProblem(error);
      return {
        verdict: kind === 'unavailable' ? 'offline' : 'fails',
        reason: message,
        changes: [],
        notes: [],
        extent: null,
      };
    }
  }
}
