import type { Core, Gap } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import type { CpuIdentity } from '../machine/cpuinfo.ts';
import { estimateBclkMhz, noBclk } from './bclk.ts';
import { openCoreEnergy } from './core-energy.ts';
import { wattsOf } from './energy-meter.ts';
import type { EnergyMeter, StretchMeter } from './sensors.ts';
import { openStretch } from './stretch.ts';

const SPARED: Gap = {
  feature: 'idle-core-counters',
  reason: 'A trial is running, so the counters of idle cores were not read: that would wake them.',
  remedy: 'Measure again once it has ended.',
};

/** A core, and the thread through which its registers are read. */
export interface Probe {
  readonly core: Core['core'];
  readonly cpu: number;
}

interface Meters extends Probe {
  readonly energy: EnergyMeter | null;
  readonly stretch: StretchMeter | null;
}

/** All that takes an MSR read. It touches no CPU but those of its probes. */
export class CoreMeters {
  private constructor(
    private readonly meters: readonly Meters[],
    readonly bclkMhz: number | null,
    readonly gaps: readonly Gap[],
  ) {}

  static async open(host: Host, identity: CpuIdentity, probes: readonly Probe[], isAll: boolean): Promise<CoreMeters> {
    const probeCpu = probes[0]?.cpu;
    if (probeCpu === undefined) return new CoreMeters([], null, [SPARED]);
    const energy = await openCoreEnergy(host, identity, probeCpu);
    const stretch = await openStretch(host, identity, probeCpu);
    const bclkMhz = await estimateBclkMhz(host, identity, probeCpu);
    const meters = probes.map((probe) => ({
      ...probe,
      energy: energy.meter(probe.cpu),
      stretch: stretch.meter(probe.cpu, 0),
    }));
    const gaps = [energy.gap, stretch.gap, bclkMhz === null ? noBclk(identity) : null, isAll ? null : SPARED];
    return new CoreMeters(
      meters,
      bclkMhz,
      gaps.filter((gap) => gap !== null),
    );
  }

  async sample(mayRead: (cpu: number) => boolean): Promise<void> {
    for (const { cpu, energy, stretch } of this.meters) {
      if (!mayRead(cpu)) continue;
      await stretch?.sample();
      await energy?.sample();
    }
  }

  of(core: number): { powerWatts: number | null; stretchPercent: number | null } {
    const meters = this.meters.find((candidate) => candidate.core === core);
    return {
      powerWatts: wattsOf(meters?.energy?.total() ?? null),
      stretchPercent: meters?.stretch?.stretchPercent() ?? null,
    };
  }
}
