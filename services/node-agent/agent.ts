import { askAgent, Bus, type NatsAccess, ordersOf } from '#libs/bus';
import {
  type Answer,
  CorefleetError,
  HEARTBEAT_SECONDS,
  type Heartbeat,
  type HookRun,
  Order,
  Question,
  RefusedError,
  SUBJECTS,
  toProblem,
} from '#libs/contracts';
import type { Host } from '#libs/hardware';
import { PowerMonitor } from '#libs/power';
import { type Logger, Loop, retry } from '#libs/runtime';
import { Loan } from './care/loan.ts';
import { Neighbour } from './care/neighbour.ts';
import { CareSettings } from './care/settings.ts';
import type { Limits } from './config.ts';
import { OrderDesk } from './link/order-desk.ts';
import { type Identity, Reporter } from './link/reporter.ts';
import { PolicyKeeper } from './policy/policy-keeper.ts';
import { Keeper } from './service/keeper.ts';
import { Worker } from './work/worker.ts';

export interface AgentOptions extends Identity {
  readonly host: Host;
  readonly stateDirectory: string;
  readonly runDirectory?: string;
  readonly limits: Limits;
  readonly care?: CareSettings;
  /** Called once the host is safe, since finding the controller may take any time. */
  readonly natsUrl: (signal: AbortSignal) => Promise<NatsAccess>;
  readonly log: Logger;
}

const NAME_CHECK_TIMEOUT_MS = 2000;
const KERNEL_LOG_POLL_MS = 2000;

const isBusy = (error: unknown): boolean => error instanceof CorefleetError && error.code === 'host_busy';

/** One host's link to the controller. It carries out orders and decides nothing about a search. */
export class Agent {
  private readonly stopping = new AbortController();
  private readonly log: Logger;
  private readonly loops: Loop[] = [];
  private worker: Worker | null = null;
  private keeper: Keeper | null = null;
  private policies: PolicyKeeper | null = null;
  private desk: OrderDesk | null = null;
  private bus: Bus | null = null;
  private reporter: Reporter | null = null;

  constructor(private readonly options: AgentOptions) {
    this.log = options.log.child({ service: 'node-agent', host: options.name });
  }

  /** Resolves once the controller has its greeting and it takes orders. */
  async start(): Promise<void> {
    const { name, natsUrl } = this.options;
    const { signal } = this.stopping;
    // Before any network: trial offsets that the last agent left are taken back whether or not a controller answers.
    const worker = await this.recoverHost();
    this.worker = worker;
    await worker.refreshOffsets();
    await worker.latencyHolder
      ?.resume()
      .catch((error) => this.log.warn({ err: error }, 'could not hold the latency limit'));
    const policies = await this.keepPolicies(worker);
    const keeper = new Keeper(this.options.host, worker, this.log);
    this.keeper = keeper;
    if (!signal.aborted) await keeper.start();
    const loan = await this.openLoan(worker);

    const bus = await Bus.connect(await natsUrl(signal), `agent ${name}`, this.log, signal);
    this.bus = bus;
    if (signal.aborted) return bus.close();
    await this.claimName(bus);
    await this.serve(bus, worker, keeper, policies, loan);
  }

  /** Cancels any trial, which restores the baseline. Its report is kept for the next start if it cannot be sent. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.desk?.close();
    await this.worker?.noteCleanStop().catch((error) => this.log.warn({ err: error }, 'could not note the stop'));
    await this.desk?.cancelAll();
    await this.worker?.release();
    await this.worker?.latencyHolder?.close();
    await this.disconnect();
  }

  /** Drops the link and its timers without touching the host, as the end of the process would. */
  async disconnect(): Promise<void> {
    this.stopping.abort();
    this.desk?.close();
    void this.keeper?.stop();
    void this.policies?.stop();
    for (const loop of this.loops) void loop.stop();
    await this.bus?.close();
  }

  /** A local command may hold the host. That is waited out only if the last agent left something to tidy. */
  private recoverHost(): Promise<Worker> {
    const { host, stateDirectory, runDirectory, limits } = this.options;
    const attempt = async (): Promise<Worker> => {
      const worker = await Worker.open(host, {
        stateDirectory,
        runDirectory,
        limits,
        watchdog: this.options.care?.watchdog,
        role: 'agent',
      });
      await worker.take().catch((error) => {
        if (!isBusy(error) || worker.hasUnfinishedWork) throw error;
      });
      await worker.release();
      return worker;
    };
    return retry(attempt, {
      signal: this.stopping.signal,
      onError: (error, count) => {
        if (!isBusy(error)) throw error;
        if (count === 1) this.log.warn('trial offsets may be in force; waiting for the host to be free');
      },
    });
  }

  private async keepPolicies(worker: Worker): Promise<PolicyKeeper> {
    const { host, stateDirectory } = this.options;
    const site = { host, stateDirectory, bootId: worker.boot.bootId, latencyHolder: worker.latencyHolder };
    this.policies = new PolicyKeeper(site, worker, this.log);
    if (!this.stopping.signal.aborted) await this.policies.start();
    return this.policies;
  }

  private async openLoan(worker: Worker): Promise<Loan> {
    const { host, stateDirectory, care: settings = CareSettings.parse({}) } = this.options;
    const { log } = this;
    const onHookRun = (run: HookRun): void => void this.reporter?.tellOfHook(run).catch(() => {});
    return new Loan({
      neighbour: await Neighbour.open({ host, stateDirectory, settings, log, onHookRun }),
      idleSeconds: settings.hooks?.undrainAfterSeconds,
      isFit: () => !worker.hasUnfinishedWork,
      log,
      stopping: this.stopping.signal,
    });
  }

  /** Two agents under one name would take each other's orders. */
  private async claimName(bus: Bus): Promise<void> {
    const { name } = this.options;
    if (await askAgent(bus, name, 'agent.ping', {}, NAME_CHECK_TIMEOUT_MS).catch(() => null)) {
      throw new RefusedError('name_taken', `An agent named ${name} is connected already. Stop it, or use --name.`);
    }
  }

  private async serve(bus: Bus, worker: Worker, keeper: Keeper, policies: PolicyKeeper, loan: Loan): Promise<void> {
    const { name } = this.options;
    const { signal } = this.stopping;
    const reporter = new Reporter(bus, worker, keeper, policies, this.options, this.log, signal);
    const desk = new OrderDesk(
      worker,
      loan,
      () => beat(),
      (report) => reporter.deliver(report),
      this.log,
    );
    this.desk = desk;
    this.reporter = reporter;
    bus.serve(
      SUBJECTS.questions(name),
      Question,
      ({ operation, input }): Promise<Answer> =>
        worker.answer(operation, input).then(
          (output) => ({ output }),
          (error) => ({ problem: toProblem(error) }),
        ),
    );
    const powerMonitor = new PowerMonitor(this.options.host);
    const beat = async (): Promise<boolean> => {
      const heartbeat: Heartbeat = {
        telemetry: { ...(await worker.telemetry()), power: await powerMonitor.read() },
        orderId: desk.orderId,
        offsets: worker.offsets,
      };
      bus.broadcast(SUBJECTS.heartbeats(name), heartbeat);
      return false;
    };
    this.run(new Loop({ name: 'heartbeat', log: this.log, intervalMs: HEARTBEAT_SECONDS * 1000, pass: beat }));

    await reporter.announce();
    // Whether it was acknowledged is not recorded: sending it again costs less than a write to disk.
    if (worker.lastReport) await reporter.deliver(worker.lastReport);
    const forward = (): Promise<boolean> => reporter.forwardMachineChecks().then(() => false);
    this.run(new Loop({ name: 'machine checks', log: this.log, intervalMs: KERNEL_LOG_POLL_MS, pass: forward }));
    const pass = (): Promise<boolean> => reporter.forwardNotices().then(() => false);
    const notices = new Loop({ name: 'notices', log: this.log, intervalMs: KERNEL_LOG_POLL_MS, pass });
    keeper.onNews = (): void => notices.wake();
    policies.onNews = keeper.onNews;
    this.run(notices);
    // The controller at the other end may be a new one.
    bus.onReconnect(() => void reporter.announce().catch(() => {}));
    this.run(
      bus.consume({
        ...ordersOf(name),
        schema: Order,
        onDelivery: ({ body, acknowledge }) => {
          // An order that is lost after this is sent again: heartbeats show the controller what we work on.
          acknowledge();
          desk.receive(body);
          policies.noteOrder(body);
          if (body.type === 'stop') keeper.noteRelease();
        },
      }),
    );
    this.log.info({ boot: worker.boot }, 'joined');
  }

  private run(loop: Loop): void {
    if (this.stopping.signal.aborted) return;
    this.loops.push(loop);
    loop.start();
  }
}
