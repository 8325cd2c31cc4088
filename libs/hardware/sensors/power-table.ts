import type { PmReading } from '#libs/contracts';
import { rounded } from './numbers.ts';
import { plausibleVoltage, type Voltage } from './voltage.ts';

/** Reading the SMU's PM table wakes no core. Null where there is none. */
export type ReadPmTable = () => Promise<PmReading | null>;

interface TableCore {
  readonly core: number;
  readonly powerWatts: number | null;
  readonly voltageVolts: number | null;
  readonly temperatureCelsius: number | null;
}

/** What the sensors take from the PM table. */
export interface PowerTable {
  readonly packagePowerWatts: number | null;
  readonly coreVoltage: Voltage | null;
  readonly socVoltage: Voltage | null;
  readonly cores: readonly TableCore[];
}

const voltageOf = (volts: number | null): Voltage | null => plausibleVoltage(rounded(volts, 4), 'pm-table');

export function powerTableOf(reading: PmReading | null): PowerTable | null {
  if (reading === null) return null;
  return {
    packagePowerWatts: rounded(reading.limits.pptWatts.value, 2),
    coreVoltage: voltageOf(reading.voltages.coreVolts),
    socVoltage: voltageOf(reading.voltages.socVolts),
    cores: reading.cores.map(({ core, powerWatts, volts, temperatureCelsius }) => ({
      core,
      powerWatts: rounded(powerWatts, 2),
      voltageVolts: voltageOf(volts)?.volts ?? null,
      temperatureCelsius: rounded(temperatureCelsius, 1),
    })),
  };
}

/** The table averages a core's voltage over its sleep too. */
const BUSY_C0_PERCENT = 80;

export function requestsIn(reading: PmReading | null): Map<number, number> {
  const requests = new Map<number, number>();
  for (const { core, volts, c0Percent } of reading?.cores ?? []) {
    const request = voltageOf(volts);
    if (request !== null && (c0Percent ?? 0) >= BUSY_C0_PERCENT) requests.set(core, request.volts);
  }
  return requests;
}

export function coreIn(table: PowerTable | null, core: number): TableCore | undefined {
  return table?.cores.find((entry) => entry.core === core);
}
