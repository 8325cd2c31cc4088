import type { PowerTelemetry } from '#libs/contracts';
import { type EnergyMeter, type Host, wattsOf } from '#libs/hardware';
import { acpiMeters, railOf } from './meters/acpi-meters.ts';
import { gpus, reportOf } from './meters/nvidia-smi.ts';
import type { Part } from './meters/parts.ts';
import { raplZones, startZoneMeter } from './meters/rapl.ts';
import { thermalZones } from './meters/thermal-zones.ts';
import { POWER_SOURCES as POWER, THERMAL_SOURCES as THERMAL } from './sources/draw.ts';
import { readNumber } from './sources/source.ts';
import { Survey } from './survey.ts';

/** Half a minute of heartbeats. */
const BEATS_PER_SURVEY = 15;
const FIRST_WINDOW_MS = 100;

interface Zone {
  readonly part: Part;
  readonly meter: EnergyMeter | null;
  watts: number | null;
  sampledAtMs: number;
}

/** What a host has, with nvidia-smi's one answer in `survey`. */
interface Findings {
  readonly survey: Survey;
  readonly beat: number;
  readonly zones: Zone[];
  readonly meters: Part[];
  readonly thermal: { part: Part; limitCelsius: number | null }[];
  readonly gpus: Part[];
}

/**
 * Power and heat for heartbeats. Files are read at each. Looking for parts and running nvidia-smi happen every
 * fifteenth, in the background, so a GPU that hangs holds up no heartbeat.
 */
export class PowerMonitor {
  private beat = 0;
  private findings: Findings | null = null;
  private isSurveying = false;
  private isIntel: boolean | undefined;

  constructor(private readonly host: Host) {}

  /** Undefined until the first survey is done, and on a host with nothing to read. */
  async read(): Promise<PowerTelemetry | undefined> {
    if (this.beat++ % BEATS_PER_SURVEY === 0) this.startSurvey();
    const { findings } = this;
    if (!findings) return undefined;
    const telemetry: PowerTelemetry = { draws: [], estimates: [], temperatures: [] };
    await this.readZones(findings, telemetry);
    await readMeters(findings, telemetry);
    if (this.beat - findings.beat <= 2 * BEATS_PER_SURVEY) await readGpus(findings, telemetry);
    return telemetry.draws.length + telemetry.temperatures.length > 0 ? telemetry : undefined;
  }

  private startSurvey(): void {
    if (this.isSurveying) return;
    this.isSurveying = true;
    // After a failure the last findings serve until the next try.
    void this.survey()
      .catch(() => {})
      .finally(() => {
        this.isSurveying = false;
      });
  }

  private async survey(): Promise<void> {
    const { host, beat } = this;
    const survey = new Survey(host);
    // On AMD the package is the one zone. Telemetry has its power already, from a table that wakes no CPU.
    this.isIntel ??= (await new Survey(host).model()) !== null;
    const thermal: Findings['thermal'] = [];
    for (const part of await thermalZones(survey)) {
      thermal.push({ part, limitCelsius: await readNumber(THERMAL.passive_trip.sysfs, survey, part) });
    }
    const zones = await this.meterZones(this.isIntel ? await raplZones(survey) : []);
    const found = { survey, beat, zones, thermal, meters: await acpiMeters(survey), gpus: [] };
    this.findings ??= found;
    this.findings = { ...found, gpus: await gpus(survey) };
  }

  /** A zone that is known keeps its meter, so that no window is lost. */
  private async meterZones(parts: readonly Part[]): Promise<Zone[]> {
    const zones: Zone[] = [];
    for (const part of parts) {
      const known = this.findings?.zones.find((zone) => zone.part.directory === part.directory);
      zones.push(known ?? { part, meter: await startZoneMeter(this.host, part), watts: null, sampledAtMs: 0 });
    }
    if (!this.findings && zones.length > 0) await this.host.clock.sleep(FIRST_WINDOW_MS);
    return zones;
  }

  private async readZones({ survey, zones }: Findings, { draws }: PowerTelemetry): Promise<void> {
    for (const zone of zones) {
      const { part, meter, sampledAtMs } = zone;
      zone.sampledAtMs = this.host.clock.monotonicMs();
      if (zone.sampledAtMs > sampledAtMs) zone.watts = wattsOf((await meter?.sample()) ?? null);
      const isLimited = (await POWER.rapl_enabled.sysfs.read(survey, part)) === 'on';
      const limitWatts = isLimited ? await readNumber(POWER.rapl_long_term_limit.sysfs, survey, part) : null;
      draws.push({ source: 'rapl', name: part.name, watts: zone.watts, limitWatts });
    }
  }
}

async function readMeters({ survey, meters, thermal }: Findings, telemetry: PowerTelemetry): Promise<void> {
  for (const part of meters) {
    const { name } = part;
    const watts = await readNumber(POWER.meter_power.sysfs, survey, part);
    const limitWatts = railOf(part) === 'Grace' ? await readNumber(POWER.socket_cap.sysfs, survey, part) : null;
    const net = await readNumber(POWER.net_power_estimate.estimate, survey, part);
    telemetry.draws.push({ source: 'meter', name, watts, limitWatts });
    if (net !== null) telemetry.estimates.push({ kind: 'net', name, watts: net });
  }
  for (const { part, limitCelsius } of thermal) {
    const celsius = await readNumber(THERMAL.temperature.sysfs, survey, part);
    telemetry.temperatures.push({ source: 'zone', name: part.name, celsius, limitCelsius });
  }
}

async function readGpus({ survey, gpus }: Findings, { draws, estimates, temperatures }: PowerTelemetry): Promise<void> {
  for (const part of gpus) {
    const { name } = part;
    const report = await reportOf(survey, part);
    if (!report) continue;
    for (const source of ['gpu', 'module'] as const) {
      const { watts, enforced: limitWatts } = report[source];
      if (watts !== null || limitWatts !== null) draws.push({ source, name, watts, limitWatts });
    }
    const { gpu: celsius, maxOperating, slowdown } = report.celsius;
    temperatures.push({ source: 'gpu', name, celsius, limitCelsius: maxOperating ?? slowdown });
    const target = await readNumber(POWER.steering_target_estimate.estimate, survey, part);
    if (target !== null) estimates.push({ kind: 'steering-target', name, watts: target });
  }
}
