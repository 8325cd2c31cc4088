import {
  type BackendName,
  type Cause,
  type InstalledBackend,
  type Inventory,
  isAtBaseline,
  isFailure,
  type Load,
  type OffsetRange,
  type Offsets,
  QUARANTINE_AFTER_CRASHES,
  type Trial,
  type TrialOutcome,
} from '#libs/contracts';
import { type Direction, movesFrom } from './moves.ts';
import { type OffsetFinding, type Probe, proveOffsets } from './offset-proof.ts';

/** The others run on until a test ends, which takes mprime up to a minute. */
const QUICKEST_FIRST: readonly BackendName[] = ['stress-ng', 'stressapptest', 'y-cruncher', 'mprime'];
const TOOL_FAULTS: readonly (Cause | null)[] = ['missing-tool', 'tool-error', 'no-work'];
const TOOL_CHECK_SECONDS = 30;

export interface Observation {
  readonly trial: Trial;
  readonly outcome: TrialOutcome;
}

/** A qualification under way. All that it does next follows from this. */
export interface Qualifying {
  readonly inventory: Inventory;
  /** Null where the host takes no offsets. */
  readonly range: OffsetRange | null;
  readonly temperatureLimitCelsius: number;
  /** The host has failed in this context, which readings that cannot tell must not undo. */
  readonly mustProve?: boolean;
  /** Only those that `isTelling`. */
  readonly observations: readonly Observation[];
}

export const isToolFault = ({ cause }: TrialOutcome): boolean => TOOL_FAULTS.includes(cause);
export const isHostCrash = ({ cause }: TrialOutcome): boolean => cause === 'host-crash' || cause === 'known-crash';

/** Any other outcome says nothing about the host, and its trial is to be run again. */
export function isTelling(outcome: TrialOutcome): boolean {
  return outcome.verdict === 'pass' || isFailure(outcome.verdict) || isHostCrash(outcome) || isToolFault(outcome);
}

/** A machine check that was logged late speaks of an earlier trial's offset. */
function wasAtBaseline({ trial, outcome }: Observation, baseline: Offsets | null): boolean {
  const { blamedCore, blamedOffset } = outcome;
  const isLate = blamedCore !== null && blamedOffset !== null;
  return isAtBaseline(isLate ? { [blamedCore]: blamedOffset } : (trial.offsets ?? {}), baseline);
}

export function withObservation(qualifying: Qualifying, observation: Observation): Qualifying {
  return { ...qualifying, observations: [...qualifying.observations, observation] };
}

function loadOf({ name: backend, modes }: InstalledBackend, threads: Load['threads']): Load {
  return { backend, mode: modes[0] ?? null, fft: backend === 'mprime' ? 'SMALL' : null, pattern: 'steady', threads };
}

function trialOf({ temperatureLimitCelsius }: Qualifying, probe: Probe, load: Load): Trial {
  return { ...probe, load, temperatureLimitCelsius, onHeat: 'stop', stretchThresholdPercent: 0, onStretch: 'warn' };
}

function failed(detail: string, message?: string | null): OffsetFinding {
  return { status: 'fail', detail, ...(message && { message }), cores: [] };
}

function failedAtBaseline(outcome: TrialOutcome): OffsetFinding {
  const seen = isHostCrash(outcome) ? 'went down' : `failed (${outcome.verdict})`;
  const detail = `The host ${seen} with no offset below its BIOS value. Check its BIOS settings, memory and cooling.`;
  return failed(isHostCrash(outcome) ? `${detail} Then run \`corefleet hosts clear\` on it.` : detail, outcome.detail);
}

function withoutRoom(direction: Direction): OffsetFinding {
  const remedy = "Widen limits.minOffset and limits.maxOffset in the agent's config.";
  return direction === 'shallower'
    ? failed(`A trial failed a few steps below the BIOS values, and the limits allow none above them. ${remedy}`)
    : { status: 'unproved', detail: `The limits leave no room to move every core's offset. ${remedy}`, cores: [] };
}

function withoutOffsets({ gaps }: Inventory): OffsetFinding {
  const gap = gaps.find(({ feature }) => feature === 'curve-optimizer');
  return failed('This host cannot set per-core offsets.', gap && `${gap.reason} ${gap.remedy}`);
}

type Progress = { readonly trial: Trial } | { readonly finding: OffsetFinding };

/** Runs the proof over the observations that are left, up to the first that did not pass. */
function follow(
  qualifying: Qualifying,
  moves: Offsets,
  load: Load,
  unread: Observation[],
): Progress | { setback: Observation } {
  const { cores, context } = qualifying.inventory;
  const proof = proveOffsets({ cores, baseline: context.baseline ?? {}, moves });
  let step = proof.next();
  while (!step.done) {
    const seen = unread.shift();
    if (seen === undefined) return { trial: trialOf(qualifying, step.value, load) };
    if (seen.outcome.verdict !== 'pass') return { setback: seen };
    step = proof.next(seen.outcome);
  }
  return { finding: step.value };
}

/**
 * The next trial of the offset proof, or what it found. A setback starts it over: with another tool if this one is
 * broken, above the baseline if a core failed below it, and with another load after a crash that may be a power cut.
 */
export function advanceProof(qualifying: Qualifying): Progress {
  const { inventory, range } = qualifying;
  const { baseline } = inventory.context;
  if (range === null || baseline === null) return { finding: withoutOffsets(inventory) };
  const tools = QUICKEST_FIRST.flatMap((wanted) => inventory.backends.filter(({ name }) => name === wanted));
  let loads = tools.flatMap((tool) => [loadOf(tool, 'one'), loadOf(tool, 'all')]);
  let direction: Direction = 'any';
  let crashes = 0;
  const unread = [...qualifying.observations];
  for (let [load] = loads; load !== undefined; [load] = loads) {
    const moves = movesFrom(baseline, range, direction);
    if (moves === null) return { finding: withoutRoom(direction) };
    const progress = follow(qualifying, moves, load, unread);
    if (!('setback' in progress)) return progress;
    const { trial, outcome } = progress.setback;
    if (isToolFault(outcome)) loads = loads.filter(({ backend }) => backend !== trial.load.backend);
    else if (!wasAtBaseline(progress.setback, baseline)) direction = 'shallower';
    else if (isHostCrash(outcome) && ++crashes < QUARANTINE_AFTER_CRASHES && loads.length > 1) loads = loads.slice(1);
    else return { finding: failedAtBaseline(outcome) };
  }
  return { finding: { status: 'unproved', detail: 'No stress tool could load the cores.', cores: [] } };
}

/** Those of its trials that speak of a tool. A failure below the baseline speaks of the offset. */
export function trialsOfTool({ inventory, observations }: Qualifying, name: BackendName): Observation[] {
  return observations.filter(
    ({ trial, outcome }) =>
      trial.load.backend === name &&
      (outcome.verdict === 'pass' ||
        isToolFault(outcome) ||
        wasAtBaseline({ trial, outcome }, inventory.context.baseline)),
  );
}

/** A trial at the baseline for the next tool that the proof did not use. */
export function nextToolTrial(qualifying: Qualifying): Trial | null {
  const { inventory, range } = qualifying;
  const tool = inventory.backends.find(({ name }) => trialsOfTool(qualifying, name).length === 0);
  if (tool === undefined) return null;
  const cores = inventory.cores.slice(-1).map(({ core }) => core);
  const probe = { cores, offsets: range && inventory.context.baseline, durationSeconds: TOOL_CHECK_SECONDS };
  return trialOf(qualifying, probe, loadOf(tool, 'one'));
}
