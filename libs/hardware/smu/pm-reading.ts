import type { Gap, PmReading } from '#libs/contracts';
import type { MappedCore } from './core-map.ts';
import { hex, optInRemedy } from './errors.ts';
import type { OfferedTable, PmTable } from './pm-table.ts';
import type { ArrayName, FieldName, LimitName, ValueName } from './table-layouts.ts';

/** A null table gives an uncalibrated reading, in which everything is absent. */
export function describeTable(
  offered: OfferedTable,
  table: PmTable | null,
  cores: readonly MappedCore[],
  withheld: readonly FieldName[],
  gap: Gap | null,
): PmReading {
  const shown = (name: FieldName): PmTable | null => (withheld.includes(name) ? null : table);
  const value = (name: ValueName): number | null => shown(name)?.value(name) ?? null;
  const limited = (name: LimitName): PmReading['limits'][LimitName] => ({
    limit: table?.limit(name) ?? null,
    value: shown(`${name}.value`)?.valueUnderLimit(name) ?? null,
  });
  const describeCore = (core: MappedCore): PmReading['cores'][number] => {
    const own = (name: ArrayName): number | null => shown(name)?.ofSlot(name, core) ?? null;
    return {
      core: core.core,
      powerWatts: own('powerWatts'),
      volts: own('volts'),
      temperatureCelsius: own('temperatureCelsius'),
      frequencyMhz: own('frequencyMhz'),
      effectiveMhz: own('effectiveMhz'),
      c0Percent: own('c0Percent'),
      cc6Percent: own('cc6Percent'),
    };
  };
  const arrays = Object.keys(table?.layout.arrays ?? {}) as ArrayName[];
  return {
    version: hex(offered.version),
    sizeBytes: offered.sizeBytes,
    calibrated: table !== null,
    clocks: { fclkMhz: value('fclkMhz'), uclkMhz: value('uclkMhz'), mclkMhz: value('mclkMhz') },
    voltages: {
      coreVolts: value('coreVolts'),
      socVolts: value('socVolts'),
      vddpVolts: value('vddpVolts'),
      vddgIodVolts: value('vddgIodVolts'),
      vddgCcdVolts: value('vddgCcdVolts'),
      miscVolts: value('miscVolts'),
    },
    limits: {
      pptWatts: limited('pptWatts'),
      tdcAmps: limited('tdcAmps'),
      edcAmps: limited('edcAmps'),
      temperatureCelsius: limited('temperatureCelsius'),
      stapmWatts: limited('stapmWatts'),
      fastWatts: limited('fastWatts'),
      slowWatts: limited('slowWatts'),
    },
    cores: arrays.some((name) => !withheld.includes(name)) ? cores.map(describeCore) : [],
    gap: gap ?? disputeGap(withheld),
  };
}

function disputeGap(withheld: readonly FieldName[]): Gap | null {
  if (withheld.length === 0) return null;
  const reason = `Sources disagree on where this table holds ${withheld.join(', ')}, so that is left out.`;
  return { feature: 'pm-table', reason, remedy: optInRemedy('pm-table') };
}
