import { messageOf } from '#libs/contracts';
import type { Host, KernelRecord } from '#libs/hardware';

export interface NewRecords {
  readonly records: readonly KernelRecord[];
  /** Why some records could not be read; null when all were. */
  readonly lost: string | null;
}

/** A machine check is several records, and a read can fall between them. */
const REST_OF_RECORD_MS = 100;
const MAX_READS = 5;

/** Returns a function that gives the records since its last call, and never rejects. */
export function followLog(host: Host, start: number | null): () => Promise<NewRecords> {
  let cursor = start;
  return async () => {
    let records: readonly KernelRecord[] = [];
    let lost: string | null = null;
    try {
      for (let reads = 1; ; reads++) {
        const page = await host.kernelLog.read(cursor);
        cursor = page.lastSequence ?? cursor;
        if (page.lost) lost = 'Kernel log records were overwritten before they were read.';
        if (page.records.length === 0) break;
        records = records.concat(page.records);
        if (reads === MAX_READS || !page.records.some(({ text }) => text.includes('[Hardware Error]'))) break;
        await host.clock.sleep(REST_OF_RECORD_MS);
      }
    } catch (error) {
      lost = `The kernel log could not be read: ${messageOf(error)}.`;
    }
    return { records, lost };
  };
}
