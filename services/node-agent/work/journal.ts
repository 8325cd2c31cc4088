import * as z from 'zod';
import { Boot, Crash, Offset, Offsets, PowerUndo, WorkReport } from '#libs/contracts';
import type { Host } from '#libs/hardware';
import { ServiceRecord } from '../service/record.ts';
import { JournalFiles } from './journal-files.ts';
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
  /** The way back from a change of power settings. */
  powerUndo: PowerUndo.optional(),
  trial: z.object({ contextId: z.string(), attempt: Crash, deadlineSeconds: z.number() }).nullable(),
  /** The watchdog that runs during the trial, by its name in /dev. */
  watchdog: z.string().optional(),
  /** Told to shut down, so a new boot after this is no crash. */
  stopping: z.boolean(),
});
export type Intent = z.infer<typeof Intent>;

/** What `corefleet qualify` allows on a CPU whose offset commands are only said to be a Ryzen's. */
const Consent = z.object({
  /** The qualification that may try them. */
  runId: z.string().nullable().default(null),
  /** The CPU, by its brand, on which they were proved. This stands in for the config's opt-in. */
  provedOn: z.string().nullable().default(null),
});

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
  consent: Consent.prefault({}),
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
    consent: Consent.parse({}),
    crashes: [],
    finished: [],
    report: null,
  };
}

/** The agent's memory across crashes. Only the holder of the host's lock may update it. */
export class Journal {
  private writing: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly files: JournalFiles,
    private current: JournalState,
  ) {}

  static async load(host: Host, stateDirectory: string, bootId: string): Promise<Journal> {
    const files = new JournalFiles(host.files, stateDirectory);
    const { data: state } = JournalState.safeParse((await files.read()) ?? firstState(bootId));
    if (!state) throw files.unreadable('a newer corefleet wrote it, so run that release if you can');
    return new Journal(files, state);
  }

  get state(): JournalState {
    return this.current;
  }

  /** On disk when it resolves. If it rejects, the state is as it was. */
  update(change: (state: JournalState) => Partial<JournalState>): Promise<void> {
    const written = this.writing.then(async () => {
      const next = { ...this.current, ...change(this.current) };
      const beginsWork = next.intent !== null && next.intent.orderId !== this.current.intent?.orderId;
      await this.files.write(next, beginsWork);
      this.current = next;
    });
    this.writing = written.catch(() => {});
    return written;
  }

  /** Replaces a copy that was found torn, before the other can be. */
  async mend(): Promise<void> {
    if (this.files.needsMending) await this.update(() => ({}));
  }
}

/** Ends the intent and stores its report in one write, so that no crash can fall between them. */
export function finishing(state: JournalState, report: WorkReport, fromController: boolean): Partial<JournalState> {
  if (!fromController) return { intent: null };
  return { intent: null, report, finished: [...state.finished, report.orderId].slice(-REMEMBERED_ORDERS) };
}
