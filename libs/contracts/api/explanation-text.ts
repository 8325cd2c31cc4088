import type { Calibration, CleanRun, Explanation, Grounds } from './explanation.ts';
import type { Claims } from './session.ts';

/* The command line and the console say the same of a profile, so the words are here. */

export const EARLIER_SEARCH_WARNING =
  "Version 0.1.0's search found these offsets. It took every limit for a hard one, so they are likely to fail " +
  'within a year, whatever risk it gave. Validating them does not mend that. Tune again.';

/** A share from 0 to 1, to two digits. */
export const formatShare = (share: number): string =>
  share < 0.0001 ? '<0.01%' : `${Number((100 * share).toPrecision(2))}%`;

/** A trial that is expected to pass is forecast at exactly 0. */
export const formatChance = (chance: number | null): string | null =>
  chance === null ? null : chance === 0 ? '0%' : formatShare(chance);

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function formatHours(hours: number): string {
  if (hours >= 1) return `${hours.toFixed(1)} h`;
  return hours >= 1 / 30 ? `${Math.round(hours * 60)} min` : `${Math.round(hours * 3600)} s`;
}

function tellCleanRun(where: string, { hours, maxFailuresPerHour }: CleanRun): string {
  if (maxFailuresPerHour === null) return `No load has passed at ${where} yet.`;
  const bound = `at most one failure in ${formatHours(1 / maxFailuresPerHour)} (95% confidence)`;
  return `${formatHours(hours)} of load passed at ${where} or deeper, and none failed there: ${bound}.`;
}

function tellObserved({ observed }: Grounds, saving: Claims['saving']): string[] {
  return [
    tellCleanRun('this profile', observed.atProfile),
    tellCleanRun('the frontier', observed.atFrontier),
    'That is nowhere near a year. The yearly risk is extrapolated, and was not measured.',
    ...(saving?.isMeasured
      ? [`With all cores busy, the highest voltage request fell by ${saving.millivolts} mV.`]
      : []),
  ];
}

function tellAssumed({ assumed }: Grounds, { saving, loadsNotCovered }: Explanation): string[] {
  const { extrapolationSteps, uncoveredSteps, surpriseSteps, guardBandSteps } = assumed.margin;
  const steps = extrapolationSteps + uncoveredSteps + surpriseSteps + guardBandSteps;
  return [
    `Above the frontier, failures fade as a normal tail with a deviation of ${assumed.deviationSteps} steps.`,
    `The margin is ${counted(steps, 'step')}, and stops at the BIOS offsets: ${extrapolationSteps} to reach the ` +
      `accepted risk, ${uncoveredSteps} for work that was not tried, ${surpriseSteps} for more failures than ` +
      `predicted, and ${guardBandSteps} of guard band.`,
    "Work in service is no harder on the chip than the trials' loads, and the chip does not age.",
    ...loadsNotCovered.map(({ load, reason, remedy }) => `Not covered: ${load} load. ${reason} ${remedy}`),
    ...(saving?.isMeasured === false
      ? [`The offsets save about ${saving.millivolts} mV. No reading at this profile confirms it.`]
      : []),
  ];
}

function tellCalibration(whose: string, calibration: Calibration): string {
  const { trials, predictedFailures, observedFailures, disagrees } = calibration;
  const counts = `${predictedFailures.toFixed(1)} predicted, ${observedFailures} observed, in ${counted(trials, 'trial')}`;
  return `${whose}: ${counts}.${disagrees ? ' That is more than chance explains, so the margin is wider.' : ''}`;
}

export interface GroundsSection {
  readonly title: string;
  readonly lines: readonly string[];
}

/** What was seen, kept apart from what is taken on trust. Empty for a session that has no grounds. */
export function tellGrounds(explanation: Explanation): GroundsSection[] {
  const { grounds, saving } = explanation;
  if (!grounds) return [];
  const { session, fleet } = grounds.calibration;
  return [
    { title: 'Observed', lines: tellObserved(grounds, saving) },
    { title: 'Assumed', lines: tellAssumed(grounds, explanation) },
    {
      title: 'Failures, predicted and observed',
      lines: [
        tellCalibration('This session', session),
        tellCalibration(`The fleet, ${counted(fleet.sessions, 'session')} on this kind of CPU`, fleet),
      ],
    },
  ];
}
