import type { CrashRecord, SessionView, TuningOptions } from '#libs/contracts';
import { createRandom, type Fleet, type HostSpec, type Score, scoreProfile } from '#libs/emulator';
import { describeSession, pendingSessionWork, replay, type SessionCommand, sessionDecider } from '#libs/tuning';
import { perform } from './simulated-host.ts';

export interface SimulatedSession {
  readonly session: SessionView;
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

const NO_CRASHES: CrashRecord = { crashes: [], baselineCrashes: 0 };
const HOUR_SECONDS = 3600;

/** Runs the session decider against the silicon model. The seed sets the failures, and the chip stays as it is. */
export function simulateSession(spec: HostSpec, options: TuningOptions, seed: number): SimulatedSession {
  const random = createRandom(seed, spec.seed, 'failures');
  let state = sessionDecider.initialState();
  const send = (command: SessionCommand): void => {
    state = replay(sessionDecider, sessionDecider.decide(command, state), state);
  };
  send({ type: 'Create', sessionId: spec.name, host: spec.name, campaignId: 'simulated', options, revalidates: null });
  send({ type: 'Admit' });
  // Every trial takes time, so the session's budget bounds this loop.
  for (let pending = pendingSessionWork(state); pending !== null; pending = pendingSessionWork(state)) {
    send({ type: 'Report', report: perform(spec, pending, random), record: NO_CRASHES });
  }
  const session = describeSession(state);
  return { session, score: session.offsets === null ? null : scoreProfile(spec, session.offsets) };
}

function mean(numbers: readonly number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
}

export function simulateFleet(fleet: Fleet, options: TuningOptions, seed: number): SimulatedFleet {
  const hosts = fleet.hosts.map((spec) => simulateSession(spec, options, seed));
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
