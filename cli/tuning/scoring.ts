import type { SessionView } from '#libs/contracts';
import { formatShare } from '#libs/contracts';
import type { SimulatedSession, Summary } from '#libs/simulation';
import type { Scored } from './report.ts';

type ScoredSession = Pick<SimulatedSession, 'session' | 'score'>;

export function withScore({ session, score }: ScoredSession): SessionView & Scored {
  return { ...session, stable: null, stepsGivenUp: null, ...score };
}

function byLimits(hosts: readonly ScoredSession[], { meanStepsGivenUp }: Summary): string[] {
  if (meanStepsGivenUp === null) return [];
  const stable = hosts.filter(({ score }) => score?.stable).length;
  const remedy = hosts[0]?.session.options.strategy === 'classic' ? 'A wider --guard-band' : 'A lower --risk';
  return [
    `By the silicon model, which the tuner cannot see, ${stable} of ${hosts.length} profiles are truly stable.` +
      (hosts.some(({ score }) => score?.stable === false) ? ` ${remedy} raises that.` : ''),
    `They gave up ${meanStepsGivenUp.toFixed(1)} steps a core.`,
  ];
}

function byRisk({ meanYearlyRisk, meanClaimedRisk, meanSavedMillivolts, gain }: Summary): string[] {
  const claim = meanClaimedRisk === null ? '' : ` The tuner claimed ${formatShare(meanClaimedRisk)}.`;
  const share = gain === null ? '' : `: ${Math.round(100 * gain)}% of what it could, were it told the truth`;
  return [
    meanYearlyRisk === null
      ? []
      : `By the silicon model, which the tuner cannot see, ${formatShare(meanYearlyRisk)} of the profiles fail within a year.${claim}`,
    meanSavedMillivolts === null ? [] : `A profile saves ${Math.round(meanSavedMillivolts)} mV in service${share}.`,
  ].flat();
}

export function scoreFooter(hosts: readonly ScoredSession[], summary: Summary): string {
  return [
    '\n\nThis rack is emulated: every figure is simulated, and no real CPU was touched.',
    `A host took ${summary.meanHours.toFixed(1)} hours and ${summary.meanReboots.toFixed(1)} reboots on average.`,
    ...byLimits(hosts, summary),
    ...byRisk(summary),
  ].join('\n');
}
