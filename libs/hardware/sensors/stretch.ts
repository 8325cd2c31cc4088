import type { Gap } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import type { CpuIdentity } from '../machine/cpuinfo.ts';
import { estimateBclkMhz, NOMINAL_BCLK_MHZ } from './bclk.ts';
import { isZen, MSR, MSR_REMEDY, nominalMhz, readMsr } from './msr.ts';
import type { StretchMeter } from './sensors.ts';

const WARM_UP_MS = 2000;
const BUSY_SHARE = 0.99;
/** The counters are read one by one. When we were held up between them, the window's ends are too vague. */
const MAX_BLUR_SHARE = 0.01;

type PstateDecoder = (pstate: bigint | null) => number | null;

interface Sample {
  readonly atMs: number;
  readonly blurMs: number;
  readonly tsc: bigint;
  readonly mperf: bigint;
  readonly aperf: bigint;
  readonly requestedMhz: number;
}

async function readSample(host: Host, cpu: number, decode: PstateDecoder): Promise<Sample | null> {
  const atMs = host.clock.monotonicMs();
  const tsc = await readMsr(host, cpu, MSR.tsc);
  const mperf = await readMsr(host, cpu, MSR.mperf);
  const aperf = await readMsr(host, cpu, MSR.aperf);
  const blurMs = host.clock.monotonicMs() - atMs;
  const requestedMhz = decode(await readMsr(host, cpu, MSR.currentPstate));
  if (tsc === null || mperf === null || aperf === null || requestedMhz === null) return null;
  return { atMs, blurMs, tsc, mperf, aperf, requestedMhz };
}

/** APERF over MPERF alone compares with the base clock, which a boosting core exceeds even while it stretches. */
class MsrStretchMeter implements StretchMeter {
  #firstAtMs: number | undefined;
  #previous: Sample | null = null;
  #deliveredKilocycles = 0;
  #requestedKilocycles = 0;

  constructor(
    private readonly read: () => Promise<Sample | null>,
    private readonly warmUpMs: number,
  ) {}

  async sample(): Promise<void> {
    const start = this.#previous;
    const end = await this.read();
    this.#previous = end;
    this.#firstAtMs ??= end?.atMs;
    if (start === null || end === null || start.atMs - (this.#firstAtMs ?? start.atMs) < this.warmUpMs) return;

    const windowMs = end.atMs - start.atMs;
    const [tsc, mperf, aperf] = [
      Number(end.tsc - start.tsc),
      Number(end.mperf - start.mperf),
      Number(end.aperf - start.aperf),
    ];
    const isSharp = windowMs > 0 && start.blurMs + end.blurMs <= MAX_BLUR_SHARE * windowMs;
    // A suspend resets the counters.
    if (!isSharp || tsc <= 0 || aperf <= 0 || mperf < BUSY_SHARE * tsc) return;
    this.#deliveredKilocycles += ((tsc / 1000) * aperf) / mperf;
    this.#requestedKilocycles += (windowMs * (start.requestedMhz + end.requestedMhz)) / 2;
  }

  stretchPercent(): number | null {
    if (this.#requestedKilocycles === 0) return null;
    return Math.max(0, Math.round(10_000 * (1 - this.#deliveredKilocycles / this.#requestedKilocycles)) / 100);
  }
}

export interface StretchSensor {
  readonly gap: Gap | null;
  /** Windows within `warmUpMs` of the first sample are left out, as a new load's clocks are still settling. */
  meter(cpu: number, warmUpMs?: number): StretchMeter | null;
}

function absent(reason: string, remedy: string): StretchSensor {
  return { gap: { feature: 'clock-stretch', reason, remedy }, meter: () => null };
}

export async function openStretch(host: Host, identity: CpuIdentity, probeCpu: number): Promise<StretchSensor> {
  const unmeasurable = 'Trials run without the measurement. It needs an AMD Zen CPU outside a virtual machine.';
  if (!isZen(identity) || !identity.flags.has('aperfmperf')) {
    return absent('This CPU does not show the clock that it asks for and the clock that it gets.', unmeasurable);
  }
  if ((await readMsr(host, probeCpu, MSR.tsc)) === null) {
    return absent(`/dev/cpu/${probeCpu}/msr cannot be read.`, MSR_REMEDY);
  }
  if ((await readMsr(host, probeCpu, MSR.currentPstate)) === null) {
    return absent('This CPU does not show the clock that it asks for.', 'Trials run without the measurement.');
  }
  // A raised BCLK lifts the delivered clock above the register's, which would hide as much stretch.
  const scale = ((await estimateBclkMhz(host, identity, probeCpu)) ?? NOMINAL_BCLK_MHZ) / NOMINAL_BCLK_MHZ;
  const decode: PstateDecoder = (pstate) => {
    const mhz = nominalMhz(identity, pstate);
    return mhz && mhz * scale;
  };
  return {
    gap: null,
    meter: (cpu, warmUpMs = WARM_UP_MS) => new MsrStretchMeter(() => readSample(host, cpu, decode), warmUpMs),
  };
}
