import { type CoreResult, type ErrorType, isFailure, type StressError, type TrialOutcome } from '#libs/contracts';

export interface FinishedTrial {
  readonly cores: readonly number[];
  readonly outcome: TrialOutcome;
  readonly errorType: ErrorType | null;
}

export interface RunSoFar {
  readonly trials: readonly FinishedTrial[];
  readonly lateErrors: readonly StressError[];
  /** The same for every core. */
  readonly trialsPlanned: number;
  readonly hasEnded: boolean;
}

type Judgement = Pick<CoreResult, 'verdict' | 'cause' | 'detail' | 'blamedCore' | 'errorType'>;

const WORST_FIRST = ['crash', 'mce', 'computation', 'stretch', 'setup-error', 'inconclusive', 'pass', 'not-run'];
const MAX_DETAIL_CHARACTERS = 240;
const BLANK = { cause: null, detail: null, blamedCore: null, errorType: null };

/** What a trial says of a core that it loaded or blamed. */
function judge(core: number, { cores, outcome, errorType }: FinishedTrial): Judgement {
  const { verdict, cause, detail, blamedCore } = outcome;
  const own = { verdict, cause, detail, blamedCore, errorType };
  if (blamedCore === core) return own;
  // A crash cannot be late, so a core that was loaded alone answers for one that names nobody.
  if (!isFailure(verdict) || (verdict === 'crash' && blamedCore === null && cores.length === 1)) return own;
  const culprit = blamedCore === null ? 'that names no core' : `of core ${blamedCore}`;
  return { ...BLANK, verdict: 'inconclusive', detail: `Its trial was cut short by a failure ${culprit} (${verdict}).` };
}

function worstOf(core: number, trialsPassed: number, run: RunSoFar): Judgement {
  const judgements = run.trials.map((trial) => judge(core, trial));
  for (const { core: blamedCore, detail } of run.lateErrors) {
    if (blamedCore === core) judgements.push({ verdict: 'mce', cause: null, detail, blamedCore, errorType: 'mce' });
  }
  if (run.hasEnded && trialsPassed > 0 && trialsPassed < run.trialsPlanned) {
    const detail = `The run ended after it had passed ${trialsPassed} of its ${run.trialsPlanned} trials.`;
    judgements.push({ ...BLANK, verdict: 'inconclusive', detail });
  }
  judgements.sort((a, b) => WORST_FIRST.indexOf(a.verdict) - WORST_FIRST.indexOf(b.verdict));
  const [worst = { ...BLANK, verdict: 'not-run' }] = judgements;
  const characters = [...(worst.detail ?? '')];
  if (characters.length <= MAX_DETAIL_CHARACTERS) return worst;
  return { ...worst, detail: `${characters.slice(0, MAX_DETAIL_CHARACTERS).join('')}…` };
}

/** Null where nothing was measured. */
function fold<Item>(
  items: readonly Item[],
  read: (item: Item) => number | null,
  combine: (a: number, b: number) => number,
): number | null {
  const values = items.flatMap((item) => read(item) ?? []);
  return values.length === 0 ? null : values.reduce((a, b) => combine(a, b));
}

const add = (a: number, b: number): number => Math.round((a + b) * 1000) / 1000;

function resultOf(core: number, run: RunSoFar): CoreResult {
  const own = run.trials.filter(({ cores }) => cores.includes(core));
  const outcomes = own.map(({ outcome }) => outcome);
  const readings = outcomes.flatMap((outcome) => outcome.readings.find((reading) => reading.core === core) ?? []);
  // A trial gives only its worst stretch, which in a group may be another core's.
  const alone = own.filter(({ cores }) => cores.length === 1);
  const trialsPassed = outcomes.filter(({ verdict }) => verdict === 'pass').length;
  const requests = readings.flatMap(({ requestVolts }) => requestVolts ?? []);
  const requestVolts = Number((requests.reduce((sum, volts) => sum + volts, 0) / requests.length).toFixed(5));
  return {
    core,
    ...worstOf(core, trialsPassed, run),
    trialsPassed,
    trialsPlanned: run.trialsPlanned,
    loadSeconds: fold(outcomes, (it) => it.loadSeconds, add),
    peakFrequencyMhz: fold(readings, (it) => it.peakMhz, Math.max),
    peakTemperatureCelsius: fold(outcomes, (it) => it.peakTemperatureCelsius, Math.max),
    minVolts: fold(readings, (it) => it.minVolts, Math.min),
    maxVolts: fold(readings, (it) => it.maxVolts, Math.max),
    ...(requests.length > 0 && { requestVolts }),
    stretchPercent: fold(alone, (it) => it.outcome.stretchPercent, Math.max),
    heatPauses: fold(outcomes, (it) => it.heatPauses, add) ?? 0,
    heatPauseSeconds: fold(outcomes, (it) => it.heatPauseSeconds, add) ?? 0,
  };
}

export function coreResultsOf(cores: readonly number[], run: RunSoFar): CoreResult[] {
  const concerning = new Map<number | null, FinishedTrial[]>(cores.map((core) => [core, []]));
  for (const trial of run.trials) {
    for (const core of new Set([...trial.cores, trial.outcome.blamedCore])) concerning.get(core)?.push(trial);
  }
  return cores.map((core) => resultOf(core, { ...run, trials: concerning.get(core) ?? [] }));
}
