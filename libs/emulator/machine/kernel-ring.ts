import type { KernelLogPage, KernelRecord } from '#libs/hardware';

const MAX_RECORDS = 512;

/** The kernel's log, in which new records push the oldest out. */
export class KernelRing {
  readonly records: KernelRecord[];

  constructor(records: readonly KernelRecord[]) {
    this.records = [...records];
  }

  append(uptimeSeconds: number, lines: readonly string[]): void {
    for (const text of lines) {
      this.records.push({ sequence: (this.records.at(-1)?.sequence ?? -1) + 1, uptimeSeconds, text });
      if (this.records.length > MAX_RECORDS) this.records.shift();
    }
  }

  read(afterSequence: number | null): KernelLogPage {
    const oldest = this.records[0]?.sequence ?? 0;
    const start = afterSequence === null ? 0 : afterSequence + 1 - oldest;
    const records = this.records.slice(Math.max(0, start));
    return { records, lastSequence: records.at(-1)?.sequence ?? afterSequence, lost: start < 0 };
  }
}
