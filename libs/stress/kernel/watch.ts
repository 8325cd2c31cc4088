import { type Gap, messageOf, type TrialOutcome } from '#libs/contracts';
import type { Host, KernelRecord, Machine } from '#libs/hardware';
import { type Incident, parseIncidents } from './incidents.ts';
import { explainLastBoot } from './last-boot.ts';
import { type HardwareError, parseMachineChecks } from './machine-checks.ts';

/** One cursor over the kernel log, for the life of the agent. It has one reader at a time: the running trial. */
export interface KernelWatch {
  /** Not empty where the log cannot be read. Trials then run with a warning. */
  readonly gaps: Gap[];
  /** What to report for a trial that was running when the previous boot died. */
  lastBootEnding(): TrialOutcome;
  /** What was logged since the last call, or null when nothing was. It never rejects. */
  news(): Promise<KernelNews | null>;
}

export interface KernelNews {
  readonly errors: readonly HardwareError[];
  readonly incidents: readonly Incident[];
  /** Why some records could not be read; null when all were. */
  readonly lost: string | null;
}

/** A machine check is several records, and a read can fall between them. */
const REST_OF_RECORD_MS = 100;
const MAX_READS = 5;

export async function watchKernel(host: Host, machine: Machine): Promise<KernelWatch> {
  try {
    const { records, lastSequence } = await host.kernelLog.read(null);
    const hasWrapped = (records[0]?.sequence ?? 0) > 1;
    const warnings = hasWrapped ? ["The start of this boot's kernel log was overwritten before it was read."] : [];
    const ending = explainLastBoot(records, machine, warnings);
    return { gaps: [], lastBootEnding: () => structuredClone(ending), news: follow(host, lastSequence) };
  } catch (error) {
    const gap = {
      feature: 'kernel log',
      reason: `The kernel log cannot be read (${messageOf(error)}), so machine checks go unseen.`,
      remedy: 'Run as root, or with CAP_SYSLOG and access to /dev/kmsg.',
    };
    return { gaps: [gap], lastBootEnding: () => explainLastBoot([], machine, [gap.reason]), news: async () => null };
  }
}

function follow(host: Host, start: number | null): KernelWatch['news'] {
  let cursor = start;
  let reported: readonly HardwareError[] = [];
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
    if (records.length === 0 && lost === null) return null;
    const errors = parseMachineChecks(records, reported);
    if (errors.length > 0) reported = errors.slice(-1);
    return { errors, incidents: parseIncidents(records), lost };
  };
}
