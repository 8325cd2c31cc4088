import type {
  Assessment,
  Claims,
  Core,
  CoreLoad,
  CoreProgress,
  Explanation,
  InstalledBackend,
  Lessons,
  Load,
  Offsets,
  SessionEvent,
  Trial,
  TrialOutcome,
  TuningOptions,
  WarmStart,
} from '#libs/contracts';

export interface CoreSetup extends Pick<Core, 'core' | 'ccd'> {
  readonly baseline: number;
  /** Where its search begins: the start offset, or the one it inherits. */
  readonly firstOffset: number;
  /** The shallower of start offset and baseline. No back-off goes past it. */
  readonly ceiling: number;
}

export interface Setup {
  /** With start and max offset clamped to the host's range. */
  readonly options: TuningOptions;
  /** By ascending core id. */
  readonly cores: readonly CoreSetup[];
  /** A finished profile, to be validated with no search. */
  readonly profile: Offsets | null;
  readonly backends: readonly InstalledBackend[];
  /** Whether the host's agent can run bursts from idle. */
  readonly hasBursts: boolean;
  /** Null unless it fits the host as inspected. */
  readonly warmStart: WarmStart | null;
}

export interface Underway {
  readonly trial: Trial;
  readonly purpose: string;
}

/** A pass or a failure. A strategy never sees a result that says nothing about an offset. */
export interface Evidence extends Underway {
  readonly outcome: TrialOutcome;
  /** From order to report, any reboot included. */
  readonly hostSeconds: number;
  readonly isHostCrash: boolean;
  /** Not run, since it repeats a crash. It stands for that crash and is no new measurement. */
  readonly isSkipped: boolean;
  /** As its plan gave it. Null for a trial that was not run. */
  readonly failureChance: number | null;
}

export interface TrialPlan {
  readonly kind: 'trial';
  readonly purpose: string;
  readonly cores: number[];
  /** Without `fft`, the session's option holds. Without `threads`, several cores run all, and one core one. */
  readonly load: Pick<Load, 'backend' | 'mode' | 'pattern'> & Partial<Pick<Load, 'fft' | 'threads'>>;
  readonly durationSeconds: number;
  /** Cores that are left out run at their baseline. */
  readonly offsets: Offsets;
  /** From 0 to 1, where the strategy predicts one. It is logged before the trial. */
  readonly failureChance?: number;
}

export type Step =
  | TrialPlan
  /** Conclusions to be logged and handed back to `adopt`, before `next` is asked again. */
  | { readonly kind: 'assessment'; readonly assessment: Assessment }
  | { readonly kind: 'profile'; readonly offsets: Offsets }
  | { readonly kind: 'give-up'; readonly status: 'unproven' | 'failed'; readonly reason: string };

export interface SearchView {
  readonly stage: string;
  readonly progress: number;
  readonly validated: boolean;
  readonly cores: CoreProgress[];
  /** For want of a stress tool. */
  readonly loadsNotCovered?: CoreLoad[];
  readonly claims?: Claims;
}

export const NO_CLAIMS: Claims = { riskPercent: null, saving: null, byEarlierSearch: false };

export type Findings = Omit<Explanation, 'sessionId' | 'host' | 'strategy' | 'status' | 'revalidates'>;

/** What a decision may use beside the search. A replay has neither, so only `next` sees them. */
export interface Surroundings {
  readonly remainingSeconds: number;
  /** Whether a qualification saw the host's voltage follow its offsets. */
  readonly offsetsProved: boolean;
  /** From the other sessions on like CPUs. */
  readonly lessons: () => Lessons;
}

/**
 * A way to find a profile. `Search` is plain data, rebuilt from the session's events. Safety, retries and the budget
 * are the session's concern, so they hold for every strategy.
 */
export interface Strategy<Search> {
  start(setup: Setup): Search;
  /** Takes in the result of the trial that `next` asked for. */
  observe(search: Search, evidence: Evidence): Search;
  /** The session carries on after a pause, with no trial out. */
  resume(search: Search): Search;
  next(search: Search, surroundings: Surroundings): Step;
  /** Only for a strategy that logs conclusions. */
  adopt?(search: Search, event: Extract<SessionEvent, { type: 'SearchAssessed' | 'BeliefsRevised' }>): Search;
  describe(search: Search, underway: Underway | null): SearchView;
  explain(search: Search): Findings;
  /** Only for a strategy that estimates no limit: by core, the deepest that it can be, before any guard band. */
  limitBounds?(search: Search): Map<number, number | null>;
}
