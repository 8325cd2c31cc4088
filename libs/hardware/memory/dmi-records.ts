/** One structure of dmidecode's output. */
export interface DmiRecord {
  readonly type: number;
  /** In order. A key can repeat. */
  readonly fields: readonly (readonly [key: string, value: string])[];
}

export const DMI_TYPE = { memoryArray: 16, memoryDevice: 17, additional: 40 } as const;

/** Only these are kept, so that no serial number, asset tag or UUID gets past the parser. */
const KEPT_FIELDS = new Map<number, readonly string[]>([
  [DMI_TYPE.memoryArray, ['Use', 'Error Correction Type']],
  [
    DMI_TYPE.memoryDevice,
    [
      ...['Size', 'Locator', 'Bank Locator', 'Type', 'Speed', 'Manufacturer', 'Module Manufacturer ID'],
      ...['Part Number', 'Rank', 'Configured Memory Speed', 'Configured Clock Speed', 'Configured Voltage'],
    ],
  ],
  [DMI_TYPE.additional, ['String']],
]);

function isKept(type: number, key: string, value: string): boolean {
  // The strings of type 40 are the board maker's own, and can be anything.
  return (KEPT_FIELDS.get(type)?.includes(key) ?? false) && (type !== DMI_TYPE.additional || value.startsWith('AGESA'));
}

/** A record counts once the blank line after it has come, so that one cut short is left out. */
export function parseDmiRecords(lines: readonly string[]): DmiRecord[] {
  const records: DmiRecord[] = [];
  let open: { type: number; fields: [string, string][] } | null = null;
  for (const line of lines) {
    const type = /^Handle 0x[0-9A-F]{4}, DMI type (\d+),/i.exec(line)?.[1];
    const [, key = '', value = ''] = /^\s+([^:]+):([^\t]*)$/.exec(line.trimEnd()) ?? [];
    if (type !== undefined) open = KEPT_FIELDS.has(Number(type)) ? { type: Number(type), fields: [] } : null;
    else if (open && line.replace('\r', '') === '') {
      records.push(open);
      open = null;
    } else if (open && isKept(open.type, key, value.trim())) open.fields.push([key, value.trim()]);
  }
  return records;
}

/** Text that `parseDmiRecords` reads back. */
export function formatDmiRecords(records: readonly DmiRecord[]): string[] {
  return records.flatMap(({ type, fields }, handle) => [
    `Handle 0x${handle.toString(16).padStart(4, '0').toUpperCase()}, DMI type ${type}, 0 bytes`,
    ...fields.map(([key, value]) => `\t${key}: ${value}`),
    '',
  ]);
}
