import type { SessionView } from '#libs/contracts';

/** What a model of silicon knows of a profile, and no tuner can. Each model gives its own figures, or none. */
export interface ProfileScore {
  /** With hard limits: no load can make it fail. */
  readonly stable?: boolean;
  readonly stepsGivenUp?: number;
  /** From 0 to 1: the chance of a failure in a year of service. */
  readonly yearlyRisk?: number;
  /** The rail's mean fall from stock while busy. */
  readonly savedMillivolts?: number;
  /** What a profile that is told the truth saves, at a yearly risk of 2%. */
  readonly informedMillivolts?: number;
}

export interface ScoredSession {
  readonly session: SessionView;
  /** Null where the session did not complete, and so has no profile. */
  readonly score: ProfileScore | null;
}

/** The means of a profile's figures are over the hosts that have them, and null if none has. */
export interface Summary {
  readonly completed: number;
  /** Of all hosts: one without a profile is not stable. Null where the model knows no hard limits. */
  readonly stableShare: number | null;
  readonly meanHours: number;
  readonly meanReboots: number;
  readonly meanStepsGivenUp: number | null;
  readonly meanYearlyRisk: number | null;
  /** What the tuner said that it would be. */
  readonly meanClaimedRisk: number | null;
  readonly meanSavedMillivolts: number | null;
  /** Millivolts saved, as a share of what informed profiles save. */
  readonly gain: number | null;
}

function meanOf(values: readonly (number | undefined)[]): number | null {
  const known = values.filter((value) => value !== undefined);
  return known.length === 0 ? null : known.reduce((sum, value) => sum + value, 0) / known.length;
}

export function summarize(hosts: readonly ScoredSession[]): Summary {
  const scores = hosts.flatMap(({ score }) => score ?? []);
  const saved = meanOf(scores.map(({ savedMillivolts }) => savedMillivolts));
  const informed = meanOf(scores.map(({ informedMillivolts }) => informedMillivolts));
  const claims = hosts.flatMap(({ session, score }) => (score === null ? [] : (session.riskPercent ?? [])));
  const hasNoLimits = scores.length > 0 && scores.every(({ stable }) => stable === undefined);
  return {
    completed: scores.length,
    stableShare: hasNoLimits ? null : scores.filter(({ stable }) => stable).length / hosts.length,
    meanHours: (meanOf(hosts.map(({ session }) => session.hostSeconds)) ?? 0) / 3600,
    meanReboots: meanOf(hosts.map(({ session }) => session.reboots)) ?? 0,
    meanStepsGivenUp: meanOf(scores.map(({ stepsGivenUp }) => stepsGivenUp)),
    meanYearlyRisk: meanOf(scores.map(({ yearlyRisk }) => yearlyRisk)),
    meanClaimedRisk: meanOf(claims.map((percent) => percent / 100)),
    meanSavedMillivolts: saved,
    gain: saved !== null && informed ? saved / informed : null,
  };
}
