/** What the sensors take from the SMU's PM table. Reading it wakes no core. */
export interface PowerTable {
  readonly packagePowerWatts: number | null;
  readonly coreVoltageVolts: number | null;
  readonly socVoltageVolts: number | null;
  readonly cores: readonly {
    readonly core: number;
    readonly powerWatts: number | null;
    readonly voltageVolts: number | null;
    readonly temperatureCelsius: number | null;
  }[];
}

/** Gives null where there is no table in a known layout. */
export type ReadPowerTable = () => Promise<PowerTable | null>;
