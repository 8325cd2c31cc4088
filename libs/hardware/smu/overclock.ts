import assert from 'node:assert/strict';
import { formatCpuList, InputError, type OcChange, type SmuFeature } from '#libs/contracts';
import type { SmuChip } from './chip.ts';
import { encodeGet, type Place } from './curve-encoding.ts';
import { CHECK_FIRMWARE, RELOAD_DRIVER, SmuError } from './errors.ts';
import type { SmuSession } from './mailbox.ts';
import { readScalar } from './pbo.ts';
import type { PmTable } from './pm-table.ts';
import { readBack } from './read-back.ts';
import { type VidScale, vidOf, voltsOf } from './vid.ts';

/** No command reads a clock or a VID back. The table has measurements, which droop under load. */
const FREQUENCY_TOLERANCE_MHZ = 30;
const CORE_TOLERANCE_VOLTS = 0.075;
const SOC_TOLERANCE_VOLTS = 0.01;

export interface OcMeasurement {
  readonly coreVolts: number | null;
  readonly socVolts: number | null;
  /** Of the slowest and the fastest core. */
  readonly frequencyMhz: { readonly min: number; readonly max: number } | null;
  /** The cores' mean share of time awake. */
  readonly busyPercent: number | null;
}

export interface OcState extends OcMeasurement {
  /** Null in OC mode. */
  readonly scalar: number | null;
}

export const encodeFrequency = (place: Place, mhz: number): number => (encodeGet(place) | mhz) >>> 0;

function ofLiveSlots(table: PmTable | null, name: 'frequencyMhz' | 'c0Percent', places?: readonly Place[]): number[] {
  const slots = places ?? table?.liveSlots({ trustDisputed: true }) ?? [];
  return slots.flatMap((place) => table?.ofSlot(name, place) ?? []);
}

/** Manual overclocking: fixed clocks at a fixed voltage, with Precision Boost and its limits out of the way. */
export class Overclock {
  constructor(private readonly chip: SmuChip) {}

  /** The voltage that the VID for `volts` gives. It is never higher. */
  stepAtOrBelow(volts: number): number {
    return voltsOf(this.#scale(), vidOf(this.#scale(), volts));
  }

  /** Throws unless this host has every feature and core that the change needs. */
  check({ frequencyMhz, cores = 'all', coreVolts, socVolts }: OcChange): void {
    const needed: (SmuFeature | false)[] = [
      'oc-mode',
      frequencyMhz !== undefined && cores !== 'all' && 'oc-per-core',
      coreVolts !== undefined && 'oc-voltage',
      socVolts !== undefined && 'soc-voltage',
    ];
    this.chip.require(...needed.filter((feature) => feature !== false));
    if (frequencyMhz !== undefined && cores !== 'all') this.#placesOf(cores);
  }

  async read(): Promise<OcState> {
    this.chip.require('oc-mode');
    return { scalar: await this.chip.session(readScalar), ...(await this.measure()) };
  }

  /** From the PM table alone. */
  async measure(): Promise<OcMeasurement> {
    const table = await this.chip.readTable();
    const clocks = ofLiveSlots(table, 'frequencyMhz');
    const busy = ofLiveSlots(table, 'c0Percent');
    return {
      coreVolts: table?.value('coreVolts') ?? null,
      socVolts: table?.value('socVolts') ?? null,
      frequencyMhz: clocks.length === 0 ? null : { min: Math.min(...clocks), max: Math.max(...clocks) },
      busyPercent: busy.length === 0 ? null : busy.reduce((sum, percent) => sum + percent) / busy.length,
    };
  }

  /** Enters OC mode if the cores' clock or voltage is given. After an error the caller leaves it. */
  async write(change: OcChange): Promise<void> {
    this.check(change);
    const { frequencyMhz, cores = 'all', coreVolts, socVolts } = change;
    await this.chip.session(async (smu) => {
      if (socVolts !== undefined) await this.#setVolts(smu, 'socVolts', socVolts);
      if (frequencyMhz === undefined && coreVolts === undefined) return;
      const wasInOcMode = (await readScalar(smu)) === null;
      if (!wasInOcMode) await this.#enter(smu);
      // Voltage rises before the clock does, and falls after it.
      const voltsFirst = coreVolts !== undefined && (await this.#goesFirst(coreVolts, change, wasInOcMode));
      if (voltsFirst) await this.#setVolts(smu, 'coreVolts', coreVolts);
      if (frequencyMhz !== undefined) await this.#setFrequency(smu, frequencyMhz, cores);
      if (coreVolts !== undefined && !voltsFirst) await this.#setVolts(smu, 'coreVolts', coreVolts);
    });
  }

  /** Hands the cores back to Precision Boost, at this scalar. */
  async leave(scalar: number): Promise<void> {
    this.chip.require('oc-mode');
    await this.chip.session(async (smu) => {
      // Where the mode cannot be told, the host may be in it.
      if ((await readScalar(smu).catch(() => null)) === null) await smu.send('disableOc', 0);
      if ((await readScalar(smu)) !== scalar) await smu.send('setScalar', Math.round(scalar * 100));
      const read = (): Promise<number | null> => readScalar(smu);
      const label = 'The host may still be in OC mode. The scalar';
      await readBack(this.chip.host, { label, unit: '', wanted: scalar, tolerance: 0.006 }, read);
    });
  }

  async #enter(smu: SmuSession): Promise<void> {
    await smu.send('enableOc', 0);
    if ((await readScalar(smu)) !== null) throw new SmuError('The SMU did not enter OC mode.', CHECK_FIRMWARE);
  }

  /** The measured voltage droops under load, so one above it may yet be below the VID that the present clock needs. */
  async #goesFirst(volts: number, { frequencyMhz, cores = 'all' }: OcChange, wasInOcMode: boolean): Promise<boolean> {
    const presentVolts = await this.#presentCoreVolts();
    if (!wasInOcMode || frequencyMhz === undefined) return volts >= presentVolts;
    const places = cores === 'all' ? undefined : this.#placesOf(cores);
    const clocks = ofLiveSlots(await this.chip.readTable(), 'frequencyMhz', places);
    if (clocks.every((mhz) => mhz <= frequencyMhz)) return volts >= presentVolts;
    // Where some cores slow down and others speed up, only a rise that no droop explains goes first.
    const speedsSomeUp = clocks.some((mhz) => mhz < frequencyMhz - FREQUENCY_TOLERANCE_MHZ);
    return speedsSomeUp && volts >= presentVolts + CORE_TOLERANCE_VOLTS;
  }

  async #presentCoreVolts(): Promise<number> {
    const volts = (await this.chip.readTable())?.value('coreVolts') ?? null;
    if (volts === null) throw new SmuError('The PM table does not show the core voltage.', RELOAD_DRIVER);
    return volts;
  }

  async #setVolts(smu: SmuSession, rail: 'coreVolts' | 'socVolts', volts: number): Promise<void> {
    const [command, label, tolerance] =
      rail === 'coreVolts'
        ? (['setCoreVid', 'The core voltage', CORE_TOLERANCE_VOLTS] as const)
        : (['setSocVid', 'The SoC voltage', SOC_TOLERANCE_VOLTS] as const);
    const wanted = this.stepAtOrBelow(volts);
    const read = async (): Promise<number | null> => (await this.chip.readTable())?.value(rail) ?? null;
    if (rail === 'socVolts' && (await read()) === volts) return;
    await smu.send(command, vidOf(this.#scale(), volts));
    await readBack(this.chip.host, { label, unit: ' V', wanted, tolerance }, read);
  }

  async #setFrequency(smu: SmuSession, mhz: number, cores: 'all' | readonly number[]): Promise<void> {
    const places = cores === 'all' ? undefined : this.#placesOf(cores);
    if (places === undefined) await smu.send('setAllFrequencies', mhz);
    for (const place of places ?? []) await smu.send('setCoreFrequency', encodeFrequency(place, mhz));
    const furthest = async (): Promise<number | null> => {
      const clocks = ofLiveSlots(await this.chip.readTable(), 'frequencyMhz', places);
      return clocks.sort((a, b) => Math.abs(b - mhz) - Math.abs(a - mhz))[0] ?? null;
    };
    const expected = { label: "A core's clock", unit: ' MHz', wanted: mhz, tolerance: FREQUENCY_TOLERANCE_MHZ };
    await readBack(this.chip.host, expected, furthest);
  }

  #placesOf(cores: readonly number[]): Place[] {
    const mapped = this.chip.cores ?? [];
    return cores.map((id) => {
      const core = mapped.find((candidate) => candidate.core === id);
      if (core !== undefined) return core;
      throw new InputError(`This CPU has no core ${id}. Its cores are ${formatCpuList(mapped.map((c) => c.core))}.`);
    });
  }

  #scale(): VidScale {
    const scale = this.chip.generation?.vid;
    assert(scale !== undefined, 'a generation with a voltage feature has a VID scale');
    return scale;
  }
}
