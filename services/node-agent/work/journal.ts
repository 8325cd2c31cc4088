import * as z from 'zod';
import { Boot, CorefleetError, Crash, messageOf, Offset, Offsets, WorkReport } from '#libs/contracts';
import { errnoOf, type Host } from '#libs/hardware';
import { ServiceRecord } from '../service/record.ts';
import { Undo } from './undo.ts';

/** What is about to be done. If it is still here at the next start, the work never ended. */
const Intent = z.object({
  orderId: z.string(),
  runId: z.string(),
  /** A local command has nobody to report to. */
  fromController: z.boolean(),
  startedAtMs: z.number(),
  /** The per-core offsets that are to be written, if any. */
  writes: Offsets.nullable(),
  /** Any other write to the SMU, with its way back. */
  change: z.object({ wanted: z.unknown(), undo: Undo }).optional(),
  trial: z.object({ contextId: z.string(), attempt: Crash, deadlineSeconds: z.number() }).nullable(),
  /** The watchdog that runs during the trial, by its name in /dev. */
  watchdog: z.string().optional(),
  /** Told to shut down, so a new boot after this is no crash. */
  stopping: z.boolean(),
});
export type Intent = z.infer<typeof Intent>;

const JournalState = z.object({
  version: z.literal(1),
  boot: Boot,
  /** An agent ran in this boot and has not stopped cleanly. */
  agentRunning: z.boolean(),
  /** Read before this boot's first write. The SMU cannot tell the BIOS values afterwards. */
  baseline: Offsets.nullable(),
  /** The SMU refused to take the baseline back. It is tried again before anything else is done. */
  restoreOwed: z.boolean(),
  /** The same for any other change. */
  undoOwed: Undo.nullable().default(null),
  /** The baseline of a host that had no core map at this boot's first write. */
  allCoreBaseline: Offset.nullable().default(null),
  /** OC mode hides the scalar, and leaving it does not bring that back. */
  scalarBeforeOc: z.number().nullable().default(null),
  intent: Intent.nullable(),
  service: ServiceRecord.prefault({}),
  crashes: z.array(z.object({ contextId: z.string(), crash: Crash })),
  /** The latest orders that were carried out, so that none runs twice. */
  finished: z.array(z.string()),
  /** The latest report. Only the next replaces it, and no order is taken until this one is acknowledged. */
  report: WorkReport.nullable(),
});
export type JournalState = z.infer<typeof JournalState>;

const REMEMBERED_ORDERS = 32;

/** The SMU forgets everything at a reset. */
export const SMU_AT_BOOT = {
  baseline: null,
  restoreOwed: false,
  undoOwed: null,
  allCoreBaseline: null,
  scalarBeforeOc: null,
} as const satisfies Partial<JournalState>;

function firstState(bootId: string): JournalState {
  return {
    version: 1,
    boot: { bootId, after: null },
    agentRunning: false,
    ...SMU_AT_BOOT,
    intent: null,
    service: ServiceRecord.parse({}),
    crashes: [],
    finished: [],
    report: null,
  };
}

/** The agent's memory across crashes. Only the holder of the host's lock may update it. */
export class Journal {
  private writing: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly host: Host,
    private readonly path: string,
    private current: JournalState,
  ) {}

  static async load(host: Host, stateDirectory: string, bootId: string): Promise<Journal> {
    const path = `${stateDirectory}/journal.json`;
    try {
      return new Journal(host, path, JournalState.parse(JSON.parse(await host.files.readText(path))));
    } catch (error) {
      if (errnoOf(error) === 'ENOENT') return new Journal(host, path, firstState(bootId));
      // Starting afresh could take trial offsets for the baseline, or repeat a crash.
      const why = errnoOf(error) ?? 'it is damaged, or from a newer corefleet';
      const remedy = errnoOf(error) ? 'Run as root.' : 'Move it away and reboot, which restores the BIOS offsets.';
      throw new CorefleetError('failed', 'journal_unreadable', `Cannot read ${path}: ${why}. ${remedy}`, {
        cause: error,
      });
    }
  }

  get state(): JournalState {
    return this.current;
  }

  /** On disk when it resolves. If it rejects, the state is as it was. */
  update(change: (state: JournalState) => Partial<JournalState>): Promise<void> {
    const written = this.writing.then(async () => {
      const next = { ...this.current, ...change(this.current) };
      await this.save(next);
      this.current = next;
    });
    this.writing = written.catch(() => {});
    return written;
  }

  private async save(state: JournalState): Promise<void> {
    try {
      await this.host.files.save(this.path, JSON.stringify(state), { sync: true });
    } catch (error) {
      const message = `Cannot write ${this.path}: ${messageOf(error)}. Free some space there, or set stateDirectory.`;
      throw new CorefleetError('failed', 'journal_unwritable', message, { cause: error });
    }
  }
}

/** Ends the intent and stores its report in one write, so that no crash can fall between them. */
export function finishing(state: JournalState, report: WorkReport, fromController: boolean): Partial<JournalState> {
  if (!fromController) return { intent: null };
  return { intent: null, report, finished: [...state.finished, report.orderId].slice(-REMEMBERED_ORDERS) };
}
