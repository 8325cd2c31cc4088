import type { Gap } from '#libs/contracts';
import { orAbsent } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import { type CpuIdentity, isAmd } from '../machine/cpuinfo.ts';
import type { StretchMeter } from './sensors.ts';

const MSR = { tsc: 0x10, mperf: 0xe7, aperf: 0xe8, currentPstate: 0xc0010293 };
const WARM_UP_MS = 2000;
const BUSY_SHARE = 0.99;
/** The counters are read one by one. When we were held up between them, the window's ends are too vague. */
const MAX_BLUR_SHARE = 0.01;
const PLAUSIBLE_MHZ = { min: 400, max: 8000 };

type PstateDecoder = (bits: number) => number;
const multiplierAndDivider: PstateDecoder = (bits) => (200 * (bits & 0xff)) / ((bits >>> 8) & 0x3f);
/** By family. */
const PSTATE_MHZ = new Map<number | null, PstateDecoder>([
  [0x17, multiplierAndDivider],
  [0x19, multiplierAndDivider],
  [0x1a, (bits) => 5 * (bits & 0xfff)],
]);

interface Sample {
  readonly atMs: number;
  readonly blurMs: number;
  readonly tsc: bigint;
  readonly mperf: bigint;
  readonly aperf: bigint;
  readonly requestedMhz: number;
}

async function readMsr(host: Host, cpu: number, address: number): Promise<bigint | null> {
  const bytes = await orAbsent(host.files.readAt(`/dev/cpu/${cpu}/msr`, address, 8));
  return bytes?.length === 8 ? Buffer.from(bytes).readBigUInt64LE() : null;
}

async function readSample(host: Host, cpu: number, decode: PstateDecoder): Promise<Sample | null> {
  const atMs = host.clock.monotonicMs();
  const tsc = await readMsr(host, cpu, MSR.tsc);
  const mperf = await readMsr(host, cpu, MSR.mperf);
  const aperf = await readMsr(host, cpu, MSR.aperf);
  const blurMs = host.clock.monotonicMs() - atMs;
  const pstate = await readMsr(host, cpu, MSR.currentPstate);
  if (tsc === null || mperf === null || aperf === null || pstate === null) return null;
  const requestedMhz = decode(Number(BigInt.asUintN(32, pstate)));
  const isPlausible = requestedMhz >= PLAUSIBLE_MHZ.min && requestedMhz <= PLAUSIBLE_MHZ.max;
  return isPlausible ? { atMs, blurMs, tsc, mperf, aperf, requestedMhz } : null;
}

/** APERF over MPERF alone compares with the base clock, which a boosting core exceeds even while it stretches. */
class MsrStretchMeter implements StretchMeter {
  #firstAtMs: number | undefined;
  #previous: Sample | null = null;
  #deliveredKilocycles = 0;
  #requestedKilocycles = 0;

  constructor(private readonly read: () => Promise<Sample | null>) {}

  async sample(): Promise<void> {
    const start = this.#previous;
    const end = await this.read();
    this.#previous = end;
    this.#firstAtMs ??= end?.atMs;
    if (start === null || end === null || start.atMs - (this.#firstAtMs ?? start.atMs) < WARM_UP_MS) return;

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
  meter(cpu: number): StretchMeter | null;
}

function absent(reason: string, remedy: string): StretchSensor {
  return { gap: { feature: 'clock-stretch', reason, remedy }, meter: () => null };
}

export async function openStretch(host: Host, identity: CpuIdentity, probeCpu: number): Promise<StretchSensor> {
  const decode = isAmd(identity) ? PSTATE_MHZ.get(identity.family) : undefined;
  const unmeasurable = 'Trials run without the measurement. It needs an AMD Zen CPU outside a virtual machine.';
  if (decode === undefined || !identity.flags.has('aperfmperf')) {
    return absent('This CPU does not show the clock that it asks for and the clock that it gets.', unmeasurable);
  }
  if ((await readMsr(host, probeCpu, MSR.tsc)) === null) {
    return absent(`/dev/cpu/${probeCpu}/msr cannot be read.`, 'Run modprobe msr, and run as root with CAP_SYS_RAWIO.');
  }
  if ((await readMsr(host, probeCpu, MSR.currentPstate)) === null) {
    return absent('This CPU does not show the clock that it asks for.', 'Trials run without the measurement.');
  }
  return { gap: null, meter: (cpu) => new MsrStretchMeter(() => readSample(host, cpu, decode)) };
}
