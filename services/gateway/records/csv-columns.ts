import { CoreRecord, type ExportSubject, formatCpuList, RunSummary, type TrialRecord } from '#libs/contracts';

const TRIAL_CELLS: Readonly<Record<string, (record: TrialRecord) => unknown>> = {
  id: ({ id }) => id,
  runId: ({ runId }) => runId,
  host: ({ host }) => host,
  bios: ({ bios }) => bios,
  contextId: ({ contextId }) => contextId,
  finishedAt: ({ finishedAt }) => finishedAt,
  purpose: ({ purpose }) => purpose,
  // With spaces: a spreadsheet would read the list 1-5 as a date.
  cores: ({ trial }) => trial.cores.join(' '),
  offset: ({ trial: { cores }, offsets }) => (cores.length === 1 ? offsets?.[formatCpuList(cores)] : null),
  offsets: ({ offsets }) => offsets,
  backend: ({ trial }) => trial.load.backend,
  mode: ({ trial }) => trial.load.mode,
  fft: ({ trial }) => trial.load.fft,
  pattern: ({ trial }) => trial.load.pattern,
  threads: ({ trial }) => trial.load.threads,
  durationSeconds: ({ trial }) => trial.durationSeconds,
  verdict: ({ outcome }) => outcome.verdict,
  cause: ({ outcome }) => outcome.cause,
  blamedCore: ({ outcome }) => outcome.blamedCore,
  loadSeconds: ({ outcome }) => outcome.loadSeconds,
  peakFrequencyMhz: ({ outcome }) => outcome.peakFrequencyMhz,
  peakTemperatureCelsius: ({ outcome }) => outcome.peakTemperatureCelsius,
  stretchPercent: ({ outcome }) => outcome.stretchPercent,
  machineChecks: ({ outcome }) => outcome.machineChecks.length,
  hostSeconds: ({ hostSeconds }) => hostSeconds,
  rebooted: ({ rebooted }) => rebooted,
  detail: ({ outcome }) => outcome.detail,
  failureChance: ({ failureChance }) => failureChance,
};

export interface CsvColumns {
  readonly titles: readonly string[];
  cells(record: object): unknown[];
}

function flat(shape: object): CsvColumns {
  const titles = Object.keys(shape);
  return { titles, cells: (record) => titles.map((title) => (record as Record<string, unknown>)[title]) };
}

export const CSV_COLUMNS: Readonly<Record<ExportSubject, CsvColumns>> = {
  runs: flat(RunSummary.shape),
  cores: flat(CoreRecord.shape),
  trials: {
    titles: Object.keys(TRIAL_CELLS),
    cells: (record) => Object.values(TRIAL_CELLS).map((cell) => cell(record as TrialRecord)),
  },
};
