import assert from 'node:assert/strict';
import { CorefleetError, formatValue, type PropertyValue } from '#libs/contracts';
import type { BeforeAltering } from '../sources/source.ts';
import { groupBy, mapBounded } from '../support.ts';
import type { Survey } from '../survey.ts';
import { kernelRefusal } from './errors.ts';
import { describeStep, partnerOf, type Step } from './plan.ts';

/** cpufreq applies a new limit from a work queue, so the file may lag. */
const READ_BACK_WAITS_MS = [10, 100, 100, 300];

/** A range is widened first and narrowed next, so its ends never cross. What lies within it comes last. */
function phaseOf({ property, source, previous, value }: Step): number {
  if (source.turn) return source.turn(value) === 'first' ? -1 : 3;
  if (!partnerOf(property)) return 2;
  const isRaised = Number(value) > Number(previous);
  return isRaised === (property.atMost === undefined) ? 0 : 1;
}

export function inPhases(steps: Iterable<Step>): Step[][] {
  return [...groupBy(steps, phaseOf)].sort(([a], [b]) => a - b).map(([, members]) => members);
}

export async function writeStep(survey: Survey, step: Step, beforeAltering?: BeforeAltering): Promise<void> {
  const { source, unit, value, property } = step;
  assert(source.write, `${property.id} has no writer`);
  try {
    await source.write(survey, unit, value, beforeAltering);
  } catch (error) {
    throw kernelRefusal(error, describeStep(step), source.whyRefused);
  }
}

interface Mismatch {
  readonly step: Step;
  readonly actual: PropertyValue | null;
}

export async function readBack(survey: Survey, steps: readonly Step[]): Promise<Mismatch[]> {
  const compare = async (pending: readonly Step[]): Promise<Mismatch[]> => {
    const read = await mapBounded(pending, async (step): Promise<Mismatch[]> => {
      const { source, unit, value } = step;
      const actual = await source.read(survey, unit);
      const isTaken = actual !== null && (actual === value || (await source.isTaken?.(value, actual, survey, unit)));
      return isTaken ? [] : [{ step, actual }];
    });
    return read.flat();
  };
  let mismatches = await compare(steps);
  for (const waitMs of READ_BACK_WAITS_MS) {
    if (mismatches.length === 0) break;
    await survey.host.clock.sleep(waitMs);
    mismatches = await compare(mismatches.map(({ step }) => step));
  }
  return mismatches;
}

export async function verify(survey: Survey, steps: readonly Step[]): Promise<void> {
  const [mismatch] = await readBack(survey, steps);
  if (!mismatch) return;
  const { step, actual } = mismatch;
  const shown = actual === null ? 'nothing' : formatValue(step.property.type, actual);
  const cause = 'The firmware, a thermal limit or another program may hold it there.';
  throw new CorefleetError('failed', 'not_taken', `Wrote ${describeStep(step)}, but it reads ${shown}. ${cause}`);
}
