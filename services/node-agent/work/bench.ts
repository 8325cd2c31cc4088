import { type Inventory, type Offsets, RefusedError } from '#libs/contracts';
import { type Host, readMicrocode } from '#libs/hardware';
import type { HeldLatency } from '#libs/power';
import type { KernelWatch } from '#libs/stress';
import { sameData } from '#libs/tuning';
import type { FreezeGuard } from '../care/freeze-guard.ts';
import type { Limits } from '../config.ts';
import type { BootBaseline } from './boot-baseline.ts';
import { mayUseOffsets } from './consent.ts';
import { Equipment, once } from './equipment.ts';
import { GuardedCurve } from './guarded-curve.ts';
import type { Journal } from './journal.ts';
import type { StopNote } from './stop-note.ts';

/** What outlasts any one look at the host. */
export interface Fixtures {
  readonly host: Host;
  readonly stateDirectory: string;
  readonly limits: Limits;
  readonly bootId: string;
  readonly kernel: () => Promise<KernelWatch>;
  readonly bootBaseline: BootBaseline;
  readonly freezeGuard: FreezeGuard;
  readonly stopNote: StopNote;
  /** Null in a local command, which would end and take its request with it. */
  readonly latencyHolder: HeldLatency | null;
  readonly onOffsetsSeen: (offsets: Offsets | null) => void;
}

/** All that a piece of work may use: one look at the host, and its journal. */
export class Bench {
  readonly host: Host;
  readonly stateDirectory: string;
  readonly limits: Limits;
  readonly bootId: string;
  readonly kernel: () => Promise<KernelWatch>;
  readonly bootBaseline: BootBaseline;
  readonly latencyHolder: HeldLatency | null;
  readonly freezeGuard: FreezeGuard;
  readonly stopNote: StopNote;
  readonly equipment: Equipment;
  readonly curve: GuardedCurve;

  readonly inventory: () => Promise<Inventory> = once(async () => {
    const baseline = await this.baseline();
    const { gap } = await this.freezeGuard.survey(this.host, this.journal.state.intent);
    return this.equipment.inventory(baseline, [...(await this.kernel()).gaps, ...(gap ? [gap] : [])]);
  });

  constructor(
    private readonly fixtures: Fixtures,
    readonly journal: Journal,
  ) {
    const { host, limits, bootId, kernel, bootBaseline, latencyHolder, onOffsetsSeen } = fixtures;
    this.host = host;
    this.stateDirectory = fixtures.stateDirectory;
    this.limits = limits;
    this.bootId = bootId;
    this.kernel = kernel;
    this.bootBaseline = bootBaseline;
    this.latencyHolder = latencyHolder;
    this.freezeGuard = fixtures.freezeGuard;
    this.stopNote = fixtures.stopNote;
    this.equipment = new Equipment(host, limits, (brand) => mayUseOffsets(journal.state, bootId, brand));
    this.curve = new GuardedCurve(host, this.equipment, journal, limits, onOffsetsSeen);
  }

  /** A new look at the same host, through another port. */
  through(host: Host): Bench {
    return new Bench({ ...this.fixtures, host }, this.journal);
  }

  /** With no record in this boot, nothing has been written yet, and the SMU still holds the BIOS values. */
  async baseline(): Promise<Offsets | null> {
    const { boot, baseline, allCoreBaseline } = this.journal.state;
    if (boot.bootId === this.bootId) {
      if (baseline !== null) return baseline;
      if (allCoreBaseline !== null) return this.onEveryCore(allCoreBaseline);
    }
    return (await this.bootBaseline.read()) ?? this.curve.readIfAble();
  }

  async onEveryCore(offset: number): Promise<Offsets> {
    return Object.fromEntries((await this.equipment.machine()).cores.map(({ core }) => [core, offset]));
  }

  /** Whether a part of the context that can change without a reboot has done so. */
  async isOutdated(): Promise<boolean> {
    const { context } = await this.inventory();
    const microcode = await readMicrocode(this.host);
    const pboLimits = (await (await this.equipment.smu()).readPboLimits()) ?? context.pboLimits;
    return microcode !== context.microcode || !sameData(pboLimits, context.pboLimits);
  }

  /** Evidence and profiles hold in one context only. Null accepts any. */
  async requireContext(contextId: string | null): Promise<void> {
    const { context } = await this.inventory();
    if (contextId === null || contextId === context.id) return;
    throw new RefusedError(
      'context_changed',
      "This host's CPU, firmware, baseline or power limits have changed since the session began. Tune it again.",
    );
  }
}
