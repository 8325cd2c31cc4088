import {
  type CoreResponse,
  formatCpuList,
  type Offsets,
  type QualificationCheck,
  type TrialOutcome,
} from '#libs/contracts';
import { judgePackage, judgeRail, type Pair } from './judge-indirect.ts';
import { judgeRequests, type RequestSample } from './judge-requests.ts';
import { codedOffsets, diesOf, type Place, separatingSets } from './moves.ts';
import { mean } from './statistics.ts';

const SECONDS = { coded: 20, placement: 10, alone: 6, package: 20 };
/** Another round is run only while the readings are unclear. */
const MAX_ROUNDS = { coded: 3, placement: 2, alone: 2 };
const PACKAGE_PAIRS = 3;

/** A trial, less its load. */
export interface Probe {
  readonly cores: number[];
  readonly offsets: Offsets | null;
  readonly durationSeconds: number;
  readonly measure?: true;
}

export interface OffsetFinding extends Omit<QualificationCheck, 'name'> {
  readonly cores: CoreResponse[];
}

export interface Subject {
  readonly cores: readonly Place[];
  readonly baseline: Offsets;
  readonly moves: Offsets;
}

/** Yields each trial that it needs, and is resumed with the outcome once that trial has passed. */
export type Proof<Result = OffsetFinding> = Generator<Probe, Result, TrialOutcome>;

const idsOf = (cores: readonly { core: number }[]): number[] => cores.map(({ core }) => core);
const named = (cores: readonly number[]): string => `core${cores.length > 1 ? 's' : ''} ${formatCpuList(cores)}`;
const isWrong = ({ core, follows }: CoreResponse): boolean => follows !== core && follows !== 'unclear';
const unclearIn = (cores: readonly CoreResponse[]): number[] =>
  idsOf(cores.filter(({ follows }) => follows === 'unclear'));
const isSettled = (cores: readonly CoreResponse[]): boolean => cores.some(isWrong) || unclearIn(cores).length === 0;

const INERT_REMEDY =
  'The board stores offsets and ignores them. Enable Precision Boost Overdrive in the BIOS, or update it.';
const MAP_REMEDY = 'The core map is wrong. Send a bug report, with the file from `corefleet qualify --report`.';

function requestsIn({ readings }: TrialOutcome): Map<number, number> {
  return new Map(
    readings.flatMap(({ core, requestVolts }) => (requestVolts === undefined ? [] : [[core, requestVolts]])),
  );
}

function slopesOf(cores: readonly CoreResponse[]): string {
  const slopes = cores.flatMap(({ millivoltsPerStep }) => millivoltsPerStep ?? []);
  return `${Math.min(...slopes).toFixed(1)} to ${Math.max(...slopes).toFixed(1)} mV a step`;
}

/** `reading` names what was watched. */
function findingOf(cores: CoreResponse[], reading: string): OffsetFinding {
  const [wrong, unclear] = [cores.filter(isWrong), unclearIn(cores)];
  if (cores.every(({ follows }) => follows === 'none')) {
    return { status: 'fail', detail: `No core's ${reading} moves with its offset. ${INERT_REMEDY}`, cores };
  }
  if (wrong.length > 0) {
    const strays = wrong.flatMap(({ core, follows }) =>
      follows === 'none' ? [] : `core ${core} follows that of core ${follows}`,
    );
    const instead = strays.length === 0 ? '' : `: ${strays.join(', ')}`;
    return {
      status: 'fail',
      detail: `On ${named(idsOf(wrong))} the ${reading} does not follow the core's own offset${instead}. ${MAP_REMEDY}`,
      cores,
    };
  }
  if (unclear.length > 0) {
    const detail = `The ${reading} was too noisy or too flat to show that offsets reach ${named(unclear)}.`;
    return { status: 'unproved', detail, cores };
  }
  return { status: 'pass', detail: `Each core's ${reading} follows its own offset, by ${slopesOf(cores)}.`, cores };
}

/**
 * Offsets are written and requests are read through the same core map, so a wrong map would agree with itself.
 * But the SMU gives a request only for a busy core, and Linux decides which are busy.
 */
function* findMisplaced({ cores, baseline }: Subject): Proof<number[]> {
  for (const loaded of separatingSets(idsOf(cores))) {
    let missing = loaded;
    for (let round = 0; round < MAX_ROUNDS.placement && missing.length > 0; round++) {
      const requests = requestsIn(yield { cores: loaded, offsets: baseline, durationSeconds: SECONDS.placement });
      missing = missing.filter((core) => !requests.has(core));
    }
    if (missing.length > 0) return missing;
  }
  return [];
}

function* byRequests(subject: Subject, code: readonly Offsets[], first: RequestSample): Proof {
  const samples = [first];
  let cores: CoreResponse[] = [];
  for (let round = 0; round < MAX_ROUNDS.coded && (round === 0 || !isSettled(cores)); round++) {
    for (const offsets of code.slice(round === 0 ? 1 : 0)) {
      const outcome = yield { cores: idsOf(subject.cores), offsets, durationSeconds: SECONDS.coded };
      samples.push({ offsets, volts: requestsIn(outcome) });
    }
    cores = judgeRequests(subject.cores, samples);
  }
  const finding = findingOf(cores, 'voltage request');
  const misplaced = finding.status === 'fail' ? [] : yield* findMisplaced(subject);
  if (misplaced.length === 0) return finding;
  return { status: 'fail', detail: `The SMU shows ${named(misplaced)} as idle under load. ${MAP_REMEDY}`, cores };
}

/** Every other pair runs its trials the other way round, so that a steady drift cancels. */
function* runPair({ baseline, moves }: Subject, probe: Omit<Probe, 'offsets'>, round: number): Proof<Pair> {
  const offsets = { ...baseline, ...Object.fromEntries(probe.cores.map((core) => [core, moves[core] ?? 0])) };
  const steps = mean(probe.cores.map((core) => Math.abs((moves[core] ?? 0) - (baseline[core] ?? 0))));
  const isDeeper = probe.cores.some((core) => (moves[core] ?? 0) < (baseline[core] ?? 0));
  const isMovedFirst = round % 2 === 1;
  const first = yield { ...probe, offsets: isMovedFirst ? offsets : baseline };
  const second = yield { ...probe, offsets: isMovedFirst ? baseline : offsets };
  return {
    baseline: isMovedFirst ? second : first,
    moved: isMovedFirst ? first : second,
    steps: isDeeper ? -steps : steps,
  };
}

function* byRail(subject: Subject): Proof {
  const pairs = new Map<number, Pair[]>();
  let cores: CoreResponse[] = [];
  for (let round = 0; round < MAX_ROUNDS.alone; round++) {
    for (const core of round === 0 ? idsOf(subject.cores) : unclearIn(cores)) {
      const pair = yield* runPair(subject, { cores: [core], durationSeconds: SECONDS.alone }, round);
      pairs.set(core, [...(pairs.get(core) ?? []), pair]);
    }
    cores = judgeRail(pairs);
  }
  const finding = findingOf(cores, 'rail voltage or clock');
  return { ...finding, detail: `Requests cannot be compared, so each core was loaded alone. ${finding.detail}` };
}

const NO_VOLTAGE = 'No core voltage can be read';
const MAP_UNPROVED = 'That each offset reaches the right core stayed unproved.';

function* byPackage(subject: Subject): Proof {
  const { cores, baseline, moves } = subject;
  // Moves in both directions at once would cancel.
  const deeper = cores.filter(({ core }) => (moves[core] ?? 0) < (baseline[core] ?? 0));
  const loaded = idsOf(deeper.length > cores.length / 2 ? deeper : cores.filter((core) => !deeper.includes(core)));
  const pairs: Pair[] = [];
  for (let round = 0; round < PACKAGE_PAIRS; round++) {
    pairs.push(yield* runPair(subject, { cores: loaded, durationSeconds: SECONDS.package, measure: true }, round));
  }
  const finding = judgePackage(pairs);
  if (finding === 'still') {
    return {
      status: 'fail',
      detail: `${NO_VOLTAGE}, and neither power nor clock moves with the offsets. ${INERT_REMEDY}`,
      cores: [],
    };
  }
  const seen =
    finding === 'moves' ? 'power or clock moves with the offsets' : 'power and clock did not show whether offsets act';
  return { status: 'unproved', detail: `${NO_VOLTAGE}; ${seen}. ${MAP_UNPROVED}`, cores: [] };
}

/** Shows that each offset reaches its own core, by the best reading that the first trial finds the host to have. */
export function* proveOffsets(subject: Subject): Proof {
  const { cores, baseline, moves } = subject;
  const code = codedOffsets(cores, baseline, moves);
  const [offsets = baseline] = code;
  const first = yield { cores: idsOf(cores), offsets, durationSeconds: SECONDS.coded };
  const volts = requestsIn(first);
  const haveNeighbours = diesOf(cores).every((die) => die.length > 1);
  if (haveNeighbours && volts.size === cores.length) return yield* byRequests(subject, code, { offsets, volts });
  if (first.readings.some(({ minVolts }) => minVolts !== null)) return yield* byRail(subject);
  if (first.peakFrequencyMhz !== null) return yield* byPackage(subject);
  return {
    status: 'unproved',
    detail: `${NO_VOLTAGE}, and no clock, so nothing showed that offsets act. ${MAP_UNPROVED}`,
    cores: [],
  };
}
