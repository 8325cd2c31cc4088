import { Inject, Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import { Bus } from '#libs/bus';
import { StreamStates } from '#libs/event-log';
import { KeyedQueue, Loop } from '#libs/runtime';
import { ServiceContext } from '#libs/service-kit';
import { Gatekeeper } from '#libs/trust';
import { FLEET, ROSTER } from './identities.decider.ts';

const CHECK_EVERY_MS = 5000;

/** Keeps NATS letting in exactly the identities that the log has, whatever either has lost or missed. */
@Injectable()
export class Door implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly turns = new KeyedQueue();
  private readonly loop: Loop;

  constructor(
    /** Null on a NATS that its operator secures. */
    @Inject(Gatekeeper) private readonly gatekeeper: Gatekeeper | null,
    private readonly states: StreamStates,
    private readonly bus: Bus,
    context: ServiceContext,
  ) {
    const pass = (): Promise<boolean> => this.update().then(() => false);
    this.loop = new Loop({ name: 'identities', log: context.log, intervalMs: CHECK_EVERY_MS, pass });
    bus.onReconnect(() => this.loop.wake());
    if (gatekeeper) context.addHealthCheck('identities', () => this.loop.healthy);
  }

  get hasIdentities(): boolean {
    return this.gatekeeper !== null;
  }

  onApplicationBootstrap(): void {
    this.loop.start();
  }

  onModuleDestroy(): Promise<void> {
    return this.loop.stop();
  }

  /** Resolves once NATS has all that was committed before this call. */
  async update(): Promise<void> {
    const { gatekeeper } = this;
    if (gatekeeper) await this.turns.run(FLEET, () => this.reconcile(gatekeeper));
  }

  private async reconcile(gatekeeper: Gatekeeper): Promise<void> {
    // In this order: what another orchestrator has just admitted is then in the log as we read it.
    const admitted = await gatekeeper.admitted();
    const identities = [...(await this.states.load(ROSTER, FLEET)).state.identities.values()];
    const wanted = new Set(identities.map(({ account }) => account));
    await gatekeeper.expel([...admitted].filter((account) => !wanted.has(account)));
    await this.bus.ensureOrderConsumers(identities.map(({ host }) => host));
    for (const identity of identities) {
      if (!admitted.has(identity.account)) await gatekeeper.admit(identity);
    }
  }
}
