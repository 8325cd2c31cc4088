import {
  type CrashRecord,
  type Inventory,
  type Lessons,
  type Offsets,
  outcomeOf,
  type SessionEvent,
  type Trial,
  type TrialOutcome,
  TuningOptions,
  type WarmStart,
  type WorkResult,
} from '#libs/contracts';
import { given } from '../decider.fixture.ts';
import { replay } from '../decider.ts';
import { describeSession, pendingSessionWork, type SessionCommand, sessionDecider } from './index.ts';

export const PASS = outcomeOf('pass');
export const hostCrash = (blamedCore: number | null = null) => outcomeOf('crash', { cause: 'host-crash', blamedCore });
export const wrongResult = (blamedCore: number | null = null) => outcomeOf('computation', { blamedCore });
export const problem = (code: string): WorkResult => ({
  kind: 'problem',
  problem: { kind: 'failed', code, message: 'It went wrong.' },
});

/** `ccds` gives each core's CCD, by core id. */
export function inventoryOf(ccds = [0, 1], baseline = ccds.map(() => 0)): Inventory {
  return {
    context: {
      id: 'context',
      cpu: 'Ryzen',
      board: null,
      bios: '1.0',
      microcode: null,
      smuFirmware: null,
      baseline: Object.fromEntries(baseline.entries()),
      pboLimits: null,
    },
    cores: ccds.map((ccd, core) => ({ core, ccd, package: 0, cpus: [core], vcache: false, slot: core })),
    offsetRange: { min: -30, max: 30 },
    backends: [
      { name: 'mprime', version: null, modes: ['SSE', 'AVX2'] },
      { name: 'stress-ng', version: null, modes: [] },
    ],
    gaps: [],
  };
}

export interface Scene {
  options?: Partial<TuningOptions>;
  inventory?: Inventory;
  current?: Offsets | null;
  record?: CrashRecord;
  /** How its offsets fared in an earlier qualification, if it had one. `pass` unless given. */
  qualified?: 'pass' | 'unproved' | 'fail' | null;
  revalidates?: Offsets;
  /** The fleet's. */
  lessons?: Lessons;
  warmStart?: WarmStart;
}

type Chip = (trial: Trial, purpose: string) => TrialOutcome;

/** Builds a session's history by playing its host. */
export class TestSession {
  readonly events: SessionEvent[] = [];
  state = sessionDecider.initialState();

  constructor(readonly scene: Scene = {}) {
    const options = TuningOptions.parse({ strategy: 'classic', ...scene.options });
    const revalidates = scene.revalidates ? { sessionId: 'old', offsets: scene.revalidates } : null;
    this.send({
      type: 'Create',
      sessionId: 's',
      host: 'n1',
      campaignId: 'c',
      options,
      revalidates,
      ...(scene.warmStart && { warmStart: scene.warmStart }),
    });
  }

  get view() {
    return describeSession(this.state);
  }

  get work() {
    return pendingSessionWork(this.state)?.work;
  }

  get trial() {
    if (this.work?.kind !== 'trial') throw new Error(`No trial is out: ${this.state.status}, ${this.state.reason}`);
    return this.work.trial;
  }

  get ordered() {
    return this.events.filter((event) => event.type === 'TrialOrdered');
  }

  /** The offsets at which one core was loaded alone, before validation. */
  searched(core: number) {
    return this.ordered
      .filter(({ trial, purpose }) => trial.cores[0] === core && !purpose.startsWith('validation'))
      .map(({ trial }) => trial.offsets?.[core]);
  }

  when(command: SessionCommand) {
    return given(sessionDecider, this.events).when(command);
  }

  send(command: SessionCommand) {
    const events = sessionDecider.decide(command, this.state);
    this.events.push(...events);
    this.state = replay(sessionDecider, events, this.state);
    return this;
  }

  reportOf(result: WorkResult, hostSeconds = 1, rebooted = false): SessionCommand {
    const report = { orderId: this.state.pending?.orderId ?? 'none', runId: 's', result, hostSeconds, rebooted };
    const { record = { crashes: [], baselineCrashes: 0 }, qualified = 'pass', lessons } = this.scene;
    const checks = qualified ? [{ name: 'offsets', status: qualified, detail: '' }] : [];
    const qualification = qualified
      ? { qualified: qualified !== 'fail', contextId: 'context', checks, cores: [] }
      : undefined;
    return {
      type: 'Report',
      report,
      record,
      qualification,
      lessons: lessons && (() => lessons),
    };
  }

  inspection(inventory = this.scene.inventory ?? inventoryOf()) {
    const { current = inventory.context.baseline } = this.scene;
    return this.reportOf({ kind: 'inspect', inventory, offsets: current });
  }

  outcome(outcome: TrialOutcome) {
    const { offsets, durationSeconds } = this.trial;
    return this.reportOf({ kind: 'trial', outcome, offsets }, durationSeconds, outcome.cause === 'host-crash');
  }

  finish(...outcomes: TrialOutcome[]) {
    for (const outcome of outcomes) this.send(this.outcome(outcome));
    return this;
  }

  pause() {
    return this.send({ type: 'Pause', cause: 'operator', reason: 'Asked to.' });
  }

  resume() {
    return this.send({ type: 'Resume' }).send({ type: 'Admit' });
  }

  /** Answers trials until there is other work, or none. */
  run(chip: Chip = () => PASS) {
    while (this.work?.kind === 'trial') this.finish(chip(this.trial, this.ordered.at(-1)?.purpose ?? ''));
    return this;
  }

  complete(chip?: Chip) {
    return this.run(chip).send(this.reportOf({ kind: 'apply' }));
  }
}

export const admitted = (scene?: Scene) => new TestSession(scene).send({ type: 'Admit' });

export function started(scene?: Scene) {
  const session = admitted(scene);
  return session.send(session.inspection());
}

/** A chip whose loaded cores always fail past their limits, and never otherwise. */
export const limits =
  (...deepest: number[]): Chip =>
  ({ cores, offsets }) => {
    const failing = cores.find((core) => (offsets?.[core] ?? 0) < (deepest[core] ?? -60));
    return failing === undefined ? PASS : wrongResult(failing);
  };
