import {
  type Gap,
  PBO_SETTINGS,
  type PboChange,
  type PboLimits,
  type PboSetting,
  type PboSettings,
  type SmuFeature,
} from '#libs/contracts';
import type { SmuChip } from './chip.ts';
import type { CommandName } from './commands.ts';
import { CHECK_FIRMWARE, hex, orGap, SmuError, UnsupportedError } from './errors.ts';
import type { SmuSession } from './mailbox.ts';
import { rounded } from './pm-table.ts';
import { readBack } from './read-back.ts';

interface Setting {
  readonly label: string;
  readonly unit: string;
  readonly feature: SmuFeature;
  readonly command: CommandName;
  /** The SMU takes milliwatts, milliamperes and hundredths of the scalar, but whole degrees and MHz. */
  readonly stepsPerUnit: number;
}

const limit = (label: string, unit: string, command: CommandName, stepsPerUnit = 1000): Setting => ({
  label,
  unit,
  feature: 'power-limits',
  command,
  stepsPerUnit,
});

const SETTINGS: Readonly<Record<PboSetting, Setting>> = {
  pptWatts: limit('PPT', ' W', 'setPpt'),
  tdcAmps: limit('TDC', ' A', 'setTdc'),
  edcAmps: limit('EDC', ' A', 'setEdc'),
  temperatureCelsius: limit('The temperature limit', ' °C', 'setTemperature', 1),
  stapmWatts: limit('The STAPM limit', ' W', 'setStapm'),
  fastWatts: limit('The fast limit', ' W', 'setFastLimit'),
  slowWatts: limit('The slow limit', ' W', 'setSlowLimit'),
  scalar: { label: 'The scalar', unit: '', feature: 'scalar', command: 'setScalar', stepsPerUnit: 100 },
  boostMhz: { label: 'The boost limit', unit: ' MHz', feature: 'boost-write', command: 'setBoost', stepsPerUnit: 1 },
};

const MAX_SCALAR = 10;
const MAX_BOOST_MHZ = 10_000;

/** The reply is a float, although the setter takes an integer. Null is manual OC mode, which answers 0. */
export async function readScalar(smu: SmuSession): Promise<number | null> {
  const reply = await smu.send('getScalar', 0);
  if (reply === 0) return null;
  const scalar = rounded(new Float32Array(Uint32Array.of(reply).buffer)[0] ?? Number.NaN, 2);
  if (scalar >= 1 && scalar <= MAX_SCALAR) return scalar;
  throw new SmuError(`Asked for the scalar, the SMU answered ${hex(reply)}.`, CHECK_FIRMWARE);
}

async function readBoostMhz(smu: SmuSession): Promise<number> {
  const reply = await smu.send('getBoost', 0);
  if (reply > 0 && reply < MAX_BOOST_MHZ) return reply;
  throw new SmuError(`Asked for the boost limit, the SMU answered ${hex(reply)}.`, CHECK_FIRMWARE);
}

export interface PboState {
  readonly limits: PboSettings;
  readonly ocMode: boolean | null;
  /** The reads that failed. */
  readonly gaps: Gap[];
}

/** Precision Boost Overdrive's limits. */
export class Pbo {
  constructor(private readonly chip: SmuChip) {}

  /** Why a setting cannot be written on this host. */
  gapOf(setting: PboSetting): Gap | null {
    const { label, feature, command } = SETTINGS[setting];
    const gap = this.chip.gapOf(feature);
    if (gap !== null || this.chip.generation?.commands?.[command] !== undefined) return gap;
    const remedy = 'An APU has STAPM, fast and slow limits where other CPUs have PPT.';
    return { feature, reason: `${label} does not exist on this CPU.`, remedy };
  }

  async read(): Promise<PboState> {
    const { chip } = this;
    const gaps: Gap[] = [];
    const table = await chip.readTable();
    const mode = chip.gapOf('scalar') && chip.gapOf('oc-mode') ? null : await this.#readScalar(gaps);
    const hasBoost = !chip.gapOf('boost-read') || !chip.gapOf('boost-write');
    const boostMhz = hasBoost ? await orGap(chip.session(readBoostMhz), 'boost-read', gaps) : null;
    const settingOf = (setting: PboSetting): number | null => {
      if (setting === 'scalar') return mode?.scalar ?? null;
      return setting === 'boostMhz' ? boostMhz : (table?.limit(setting) ?? null);
    };
    const limits = Object.fromEntries(PBO_SETTINGS.map((setting) => [setting, settingOf(setting)])) as PboSettings;
    return { limits, ocMode: mode && mode.scalar === null, gaps };
  }

  /** Null where nothing can be read. */
  async readForContext(): Promise<PboLimits | null> {
    const { limits, ocMode } = await this.read();
    const known = Object.entries(limits).filter(([, value]) => value !== null);
    if (known.length === 0 && !ocMode) return null;
    const { pptWatts, tdcAmps, edcAmps, temperatureCelsius } = limits;
    return { pptWatts, tdcAmps, edcAmps, temperatureCelsius, ...Object.fromEntries(known), ...(ocMode && { ocMode }) };
  }

  /** Throws unless every setting named can be written. */
  check(change: PboChange): void {
    const gap = PBO_SETTINGS.map((setting) => change[setting] !== undefined && this.gapOf(setting)).find(Boolean);
    if (gap) throw new UnsupportedError(gap.reason, gap.remedy);
  }

  /** Sets each in turn and reads it back. After an error the earlier ones are in force, for the caller to undo. */
  async write(change: PboChange): Promise<void> {
    this.check(change);
    await this.chip.session(async (smu) => {
      for (const setting of PBO_SETTINGS) {
        const wanted = change[setting];
        if (wanted !== undefined) await this.#writeOne(smu, setting, wanted);
      }
    });
  }

  #readScalar(gaps: Gap[]): Promise<{ scalar: number | null } | null> {
    const read = this.chip.session(async (smu) => ({ scalar: await readScalar(smu) }));
    return orGap(read, 'scalar', gaps);
  }

  async #writeOne(smu: SmuSession, setting: PboSetting, wanted: number): Promise<void> {
    const { label, unit, command, stepsPerUnit } = SETTINGS[setting];
    const read = async (): Promise<number | null> => {
      if (setting === 'scalar') return readScalar(smu);
      return setting === 'boostMhz' ? readBoostMhz(smu) : ((await this.chip.readTable())?.limit(setting) ?? null);
    };
    // An undo so gets past a setting that the firmware refused in the first place.
    if ((await read()) === wanted) return;
    await smu.send(command, Math.round(wanted * stepsPerUnit)).catch((error: unknown) => {
      if (!(error instanceof SmuError)) throw error;
      throw new SmuError(`${label} did not take ${wanted}${unit}. ${error.reason}`, error.remedy);
    });
    await readBack(this.chip.host, { label, unit, wanted, tolerance: 0.6 / stepsPerUnit }, read);
  }
}
