import { BackendName, type MachineCheck } from '#libs/contracts';
import { type OutputFormat, OutputReader, type Trouble } from './backends/output.ts';
import { BACKENDS } from './backends/toolbox.ts';
import { KernelExcerpt } from './kernel/excerpt.ts';
import { parseIncidents } from './kernel/incidents.ts';
import { parseMachineChecks } from './kernel/machine-checks.ts';
import { parseResetReason } from './kernel/reset-reason.ts';
import { plain } from './text.ts';

export const LOG_SOURCES = [...BackendName.options, 'taskset', 'kernel'] as const;
export type LogSource = (typeof LOG_SOURCES)[number];

export interface DiagnoseOptions {
  readonly source: LogSource;
  /** As a shell gives it: 128 plus the number of a fatal signal. */
  readonly exitCode?: number | null;
  /** The run was ended on purpose, with a signal. */
  readonly stopped?: boolean;
}

export interface Diagnosis {
  /** A `pass` holds only for the work that the tool had finished checking. `nothing` is no evidence either way. */
  readonly verdict: 'pass' | 'computation' | 'mce' | 'crash' | 'setup-error' | 'nothing';
  /** The first logical CPU that the text names as the place of the error. */
  readonly cpu: number | null;
  /** Whether the text is enough to charge that CPU's core. */
  readonly blamesCpu: boolean;
  /** The first machine check. */
  readonly mce: Pick<MachineCheck, 'bank' | 'unit' | 'corrected'> | null;
  /** Why the boot before a kernel log's own ended, where the log tells. */
  readonly resetReason: string | null;
  /** The line that decided the verdict, or a tool's account of what went wrong. */
  readonly detail: string | null;
}

const VERDICTS: Record<Trouble, Diagnosis['verdict']> = {
  'wrong-result': 'computation',
  died: 'crash',
  failed: 'crash',
  'out-of-memory': 'setup-error',
  strayed: 'setup-error',
  setup: 'setup-error',
  skipped: 'setup-error',
};

const TASKSET: OutputFormat = { rules: [], exitCodes: {} };
/** SIGHUP, SIGINT, SIGKILL and SIGTERM. */
const STOP_SIGNALS = [1, 2, 9, 15];
const MAX_SIGNAL = 64;

/** Judges a saved log with the parsers that judge a live trial. It keeps little, however long the log. */
export class LogExaminer {
  private readonly reader: KernelExcerpt | OutputReader;

  constructor(private readonly options: DiagnoseOptions) {
    const { source } = options;
    this.reader =
      source === 'kernel' ? new KernelExcerpt() : new OutputReader(source === 'taskset' ? TASKSET : BACKENDS[source]);
  }

  read(line: string): void {
    this.reader.read(plain(line));
  }

  diagnosis(): Diagnosis {
    const { reader } = this;
    if (reader instanceof OutputReader) return diagnoseTool(reader, this.options);
    return { ...diagnoseKernel(reader), resetReason: parseResetReason(reader.resets)?.reason ?? null };
  }
}

export function diagnose(text: string, options: DiagnoseOptions): Diagnosis {
  const examiner = new LogExaminer(options);
  for (const line of text.split(/[\r\n]+/)) examiner.read(line);
  return examiner.diagnosis();
}

function diagnoseTool(output: OutputReader, { exitCode = null, stopped = false }: DiagnoseOptions): Diagnosis {
  const trouble = output.trouble(exitCode);
  if (trouble !== null) {
    return diagnosis(VERDICTS[trouble.meaning], trouble.line, { cpu: trouble.cpu, blamesCpu: trouble.cpu !== null });
  }
  if (exitCode !== null && exitCode !== 0) {
    const signal = exitCode < 0 ? -exitCode : exitCode - 128;
    if (signal < 1 || signal > MAX_SIGNAL) return diagnosis('setup-error', output.describeExit(exitCode));
    if (!stopped || !STOP_SIGNALS.includes(signal)) return diagnosis('crash', `The tool died of signal ${signal}.`);
  }
  const checked = output.find('checked');
  return checked === null ? diagnosis('nothing', null) : diagnosis('pass', checked.line);
}

function diagnoseKernel(excerpt: KernelExcerpt): Diagnosis {
  const errors = parseMachineChecks(excerpt.machineChecks);
  const [first] = errors;
  if (first !== undefined) {
    const { cpu, origin, text } = errors.find((error) => error.cpu !== null) ?? first;
    const mce = { bank: first.bank, unit: first.unit, corrected: first.corrected };
    return diagnosis('mce', text, { cpu, blamesCpu: cpu !== null && origin === 'core', mce });
  }
  const crashes = parseIncidents(excerpt.crashes).filter(({ kind }) => kind !== 'oom-kill');
  const crash = crashes.find(({ cpu }) => cpu !== null) ?? crashes[0];
  if (crash !== undefined) {
    return diagnosis('crash', crash.text, { cpu: crash.cpu, blamesCpu: crash.cpu !== null && crash.isStressTool });
  }
  const reset = parseResetReason(excerpt.resets);
  if (reset !== null && reset.kind !== 'ordinary') return diagnosis('crash', reset.text);
  const [oomKill] = parseIncidents(excerpt.oomKills);
  return oomKill === undefined ? diagnosis('nothing', null) : diagnosis('setup-error', oomKill.text);
}

function diagnosis(verdict: Diagnosis['verdict'], detail: string | null, known: Partial<Diagnosis> = {}): Diagnosis {
  return { verdict, cpu: null, blamesCpu: false, mce: null, resetReason: null, detail, ...known };
}
