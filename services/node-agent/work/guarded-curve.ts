import {
  CorefleetError,
  formatCpuList,
  messageOf,
  type OffsetRange,
  type Offsets,
  RefusedError,
} from '#libs/contracts';
import type { CurveOptimizer, Host } from '#libs/hardware';
import type { Limits } from '../config.ts';
import { type Holder, stillWritten } from '../service/record.ts';
import { baselineGap, type Equipment, withinLimits } from './equipment.ts';
import type { Journal } from './journal.ts';

export class WriteFailedError extends CorefleetError {
  constructor(message: string, options?: ErrorOptions) {
    super('failed', 'write_failed', message, options);
  }
}

export const RESTORE_FAILED =
  'The baseline could not be restored, so other offsets may be in force. Reboot the host to get its BIOS values back.';

const RESTORE_ATTEMPTS = 3;
/** An SMU can refuse writes for a moment, such as just after a resume. */
const RESTORE_RETRY_MS = 1000;

export function checkOffset(offset: number, cores: string, range: OffsetRange, limits: Limits): void {
  const allowed = withinLimits(range, limits);
  if (offset >= allowed.min && offset <= allowed.max) return;
  const isImpossible = offset < range.min || offset > range.max;
  const whose = isImpossible ? "this CPU's range" : "the limits in the agent's config";
  const message = `Offset ${offset} for ${cores} is outside ${whose}. Choose ${allowed.min} to ${allowed.max}.`;
  throw new CorefleetError(isImpossible ? 'input' : 'refused', 'offset_out_of_range', message);
}

/** The only way to the Curve Optimizer: within the owner's limits, intent first, and undone if it goes wrong. */
export class GuardedCurve {
  constructor(
    private readonly host: Host,
    private readonly equipment: Equipment,
    private readonly journal: Journal,
    private readonly limits: Limits,
    private readonly onSeen: (offsets: Offsets | null) => void,
  ) {}

  async describe(): Promise<{ range: OffsetRange; cores: CurveOptimizer['cores'] }> {
    const { range, cores } = await this.driver();
    return { range: withinLimits(range, this.limits), cores };
  }

  async read(): Promise<Offsets> {
    const offsets = await (await this.driver()).read();
    this.onSeen(offsets);
    return offsets;
  }

  /** Null where the host has no Curve Optimizer, or it does not answer. */
  readIfAble(): Promise<Offsets | null> {
    return this.read().catch(() => null);
  }

  /** Throws unless every offset may be written. The baseline always may: it is what the BIOS set. */
  async check(offsets: Offsets): Promise<void> {
    const { range, cores } = await this.driver();
    const present = cores.map(({ core }) => core);
    for (const [core, offset] of Object.entries(offsets)) {
      if (!present.includes(Number(core))) {
        throw new RefusedError('no_such_core', `This host has no core ${core}. It has ${formatCpuList(present)}.`);
      }
      if (offset !== this.journal.state.baseline?.[core]) checkOffset(offset, `core ${core}`, range, this.limits);
    }
  }

  /** The caller has an intent in the journal. If that does not name these offsets yet, it is made to. */
  async write(offsets: Offsets, by?: 'profile'): Promise<void> {
    const driver = await this.driver();
    await this.check(offsets);
    const { intent, baseline, service } = this.journal.state;
    if (intent === null) throw new TypeError('Offsets are written only under an intent.');
    const untouched = stillWritten(service, (core) => offsets[core] === undefined);
    const gap = baselineGap(baseline, driver.range);
    if (gap) throw new RefusedError('no_baseline', `${gap.reason} ${gap.remedy}`);
    if (intent.writes !== offsets) await this.journal.update(() => ({ intent: { ...intent, writes: offsets } }));
    if (by) await this.noteHolder(by, offsets);
    else if (intent.trial) await this.noteHolder('trial', null);
    else await this.noteHolder('hand', untouched);
    try {
      await driver.write(offsets);
      this.onSeen(Object.keys(offsets).length === driver.cores.length ? offsets : null);
    } catch (error) {
      const aftermath = (await this.restoreBaseline()) ? 'The baseline is restored.' : RESTORE_FAILED;
      throw new WriteFailedError(`${messageOf(error)} ${aftermath}`, { cause: error });
    }
  }

  /** True once the baseline reads back. Otherwise the debt is noted in the journal. */
  async restoreBaseline(): Promise<boolean> {
    const { baseline, restoreOwed } = this.journal.state;
    if (baseline === null) return true;
    let restored = await this.tryWrite(baseline);
    for (let attempt = 1; attempt < RESTORE_ATTEMPTS && !restored; attempt++) {
      await this.host.clock.sleep(RESTORE_RETRY_MS);
      // One at a time, so that a core that refuses does not keep the others on their trial offsets.
      for (const [core, offset] of Object.entries(baseline)) await this.tryWrite({ [core]: offset });
      restored = await this.tryWrite(baseline);
    }
    this.onSeen(restored ? baseline : null);
    if (restoreOwed === restored) await this.journal.update(() => ({ restoreOwed: !restored }));
    if (restored && this.journal.state.service.holder !== 'trial') await this.noteHolder('baseline', null);
    return restored;
  }

  /** A crash counts against the profile in service only if the offsets were its own. */
  private async noteHolder(holder: Holder, written: Offsets | null): Promise<void> {
    const { service } = this.journal.state;
    if (service.current === null || (service.holder === holder && service.written === written)) return;
    await this.journal.update((state) => ({ service: { ...state.service, holder, written } }));
  }

  private async tryWrite(offsets: Offsets): Promise<boolean> {
    try {
      await (await this.driver()).write(offsets);
      return true;
    } catch {
      return false;
    }
  }

  private async driver(): Promise<CurveOptimizer> {
    const { curve, gaps } = await this.equipment.smu();
    if (curve) return curve;
    const gap = gaps.find(({ feature }) => feature === 'curve-optimizer');
    throw new RefusedError('no_curve_optimizer', gap ? `${gap.reason} ${gap.remedy}` : 'There is no Curve Optimizer.');
  }
}
