import assert from 'node:assert/strict';
import type { CrashRecord, Lessons, SessionView, TuningOptions, WarmStart, WorkReport } from '#libs/contracts';
import { createRandom, type Fleet, type HostSpec, type Random, type Score, scoreProfile } from '#libs/emulator';
import {
  describeSession,
  FleetLessons,
  pendingSessionWork,
  replay,
  type SessionCommand,
  type SessionState,
  sessionDecider,
} from '#libs/tuning';
import { perform } from './simulated-host.ts';

export interface SimulatedSession {
  readonly session: SessionView;
  readonly state: SessionState;
  /** Null where the session did not complete, and so has no profile. */
  readonly score: Score | null;
}

export interface SimulatedFleet {
  readonly hosts: readonly SimulatedSession[];
  readonly summary: {
    readonly completed: number;
    /** Of all hosts: one without a profile is not stable. */
    readonly stableShare: number;
    readonly meanHours: number;
    readonly meanReboots: number;
    /** Over the hosts that have a profile; null if none has. */
    readonly meanStepsGivenUp: number | null;
  };
}

export interface Campaign {
  readonly maxParallel?: number | null;
  /** What earlier campaigns taught. This one adds to it. */
  readonly lessons?: FleetLessons;
  /** By host name. */
  readonly warmStarts?: ReadonlyMap<string, WarmStart | null>;
}

const NO_CRASHES: CrashRecord = { crashes: [], baselineCrashes: 0 };
const HOUR_SECONDS = 3600;

/** A host in its session. Its report is drawn when the order goes out, and nobody sees it before it is due. */
class Runner {
  state = sessionDecider.initialState();
  report: WorkReport | null = null;
  dueSeconds = 0;
  private readonly random: Random;
  private readonly id: string;

  constructor(
    readonly spec: HostSpec,
    private readonly lessons: FleetLessons,
    seed: number,
  ) {
    this.random = createRandom(seed, spec.seed, 'failures');
    this.id = `${spec.name}/${spec.bios}`;
  }

  start(options: TuningOptions, warmStart: WarmStart | null, nowSeconds: number): void {
    const ids = { sessionId: this.id, host: this.spec.name, campaignId: 'simulated' };
    this.dueSeconds = nowSeconds;
    this.send({ type: 'Create', ...ids, options, revalidates: null, ...(warmStart && { warmStart }) });
    this.send({ type: 'Admit' });
  }

  deliver(report: WorkReport): void {
    const lessons = (kind: string): Lessons => this.lessons.for(this.id, kind);
    this.send({ type: 'Report', report, record: NO_CRASHES, lessons });
  }

  private send(command: SessionCommand): void {
    const events = sessionDecider.decide(command, this.state);
    for (const event of events) this.lessons.take(this.id, event);
    this.state = replay(sessionDecider, events, this.state);
    const pending = pendingSessionWork(this.state);
    this.report = pending && perform(this.spec, pending, this.random);
    this.dueSeconds += this.report?.hostSeconds ?? 0;
  }
}

/** Hands over reports in the order of host time. Every trial takes time, so the sessions' budgets bound this. */
function runAll(runners: readonly Runner[], options: TuningOptions, { maxParallel, warmStarts }: Campaign): void {
  const waiting = runners.toReversed();
  /** The soonest last. */
  const running: Runner[] = [];
  const enqueue = (runner: Runner): void => {
    if (runner.report)
      running.splice(running.findLastIndex((one) => one.dueSeconds > runner.dueSeconds) + 1, 0, runner);
  };
  for (let nowSeconds = 0; waiting.length + running.length > 0; ) {
    const admitted = running.length < (maxParallel ?? Infinity) ? waiting.pop() : undefined;
    admitted?.start(options, warmStarts?.get(admitted.spec.name) ?? null, nowSeconds);
    const runner = admitted ?? running.pop();
    assert(runner?.report, 'a running host owes no report');
    if (!admitted) {
      nowSeconds = runner.dueSeconds;
      runner.deliver(runner.report);
    }
    enqueue(runner);
  }
}

function resultOf({ spec, state }: Runner): SimulatedSession {
  const session = describeSession(state);
  return { session, state, score: session.offsets === null ? null : scoreProfile(spec, session.offsets) };
}

/** One host alone, with no history. */
export function simulateSession(spec: HostSpec, options: TuningOptions, seed: number): SimulatedSession {
  const runner = new Runner(spec, new FleetLessons(), seed);
  runAll([runner], options, {});
  return resultOf(runner);
}

function mean(numbers: readonly number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
}

export function summarize(hosts: readonly SimulatedSession[]): SimulatedFleet {
  const scores = hosts.flatMap(({ score }) => score ?? []);
  return {
    hosts,
    summary: {
      completed: scores.length,
      stableShare: scores.filter(({ stable }) => stable).length / hosts.length,
      meanHours: mean(hosts.map(({ session }) => session.hostSeconds)) / HOUR_SECONDS,
      meanReboots: mean(hosts.map(({ session }) => session.reboots)),
      meanStepsGivenUp: scores.length === 0 ? null : mean(scores.map(({ stepsGivenUp }) => stepsGivenUp)),
    },
  };
}

/** Runs the session decider against the silicon model, as one campaign. The seed sets the failures, not the chips. */
export function simulateFleet(
  fleet: Fleet,
  options: TuningOptions,
  seed: number,
  campaign: Campaign = {},
): SimulatedFleet {
  const { lessons = new FleetLessons() } = campaign;
  const runners = fleet.hosts.map((spec) => new Runner(spec, lessons, seed));
  runAll(runners, options, campaign);
  return summarize(runners.map(resultOf));
}
