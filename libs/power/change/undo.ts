import {
  CorefleetError,
  messageOf,
  type NamedProperty,
  type PowerTarget,
  propertyById,
  type Reading,
  type Scalar,
  type Setting,
  STAGES,
  valueAsInput,
} from '#libs/contracts';
import { readUnits } from '../read.ts';
import { SCOPES, toReadings } from '../scopes.ts';
import { sourceOf } from '../sources/sources.ts';
import { groupBy } from '../support.ts';
import type { Survey } from '../survey.ts';
import { describeStep, differs, keyOf, locate, type Request, type Step, toRequest } from './plan.ts';
import { inPhases, readBack, writeStep } from './write.ts';

export const stageOf = ({ stage = 'rest' }: NamedProperty): number => STAGES.indexOf(stage);

export function inStages(requests: readonly Request[]): Request[][] {
  return [...groupBy(requests, ({ property }) => stageOf(property))]
    .sort(([a], [b]) => a - b)
    .map(([, members]) => members);
}

function toSettings(
  property: NamedProperty,
  readings: readonly Reading[],
  mechanisms: Setting['mechanisms'],
): Setting[] {
  return readings.flatMap(({ value, ...place }) =>
    SCOPES[property.scope]
      .targets(place)
      .map((target) => ({ property: property.id, value: valueAsInput(property, value as Scalar), target, mechanisms })),
  );
}

/** Settings that say how things are now. What the host does not have yet needs no restoring. */
async function asItIs(survey: Survey, { property, target, mechanisms }: Omit<Request, 'value'>): Promise<Setting[]> {
  const units = await SCOPES[property.scope].units(survey, target, 'write').catch((error) => {
    if (error instanceof CorefleetError) return [];
    throw error;
  });
  const found = await readUnits(survey, property, units, mechanisms);
  if (!found) return [];
  const requested = sourceOf(property, found.mechanism).requested?.(survey);
  const values = found.values.map(({ unit, value }) => ({ unit, value: requested ?? value }));
  return toSettings(property, toReadings(values), [found.mechanism]);
}

/** Taken before the first write: these requests' own properties, and those that the kernel changes with them. */
export async function snapshot(survey: Survey, requests: readonly Request[]): Promise<Setting[]> {
  const settings: Setting[] = [];
  for (const request of requests) {
    const { affects = [], group, scope } = request.property;
    const target: PowerTarget = scope === 'global' ? {} : request.target;
    settings.push(...(await asItIs(survey, request)));
    for (const name of affects) {
      settings.push(...(await asItIs(survey, { property: propertyById(`${group}.${name}`), target })));
    }
  }
  return [...new Map(settings.map((setting) => [JSON.stringify(setting), setting])).values()];
}

/** Puts back all that it can, with no checks, since these values were in force. Returns what it could not. */
export async function restore(
  survey: Survey,
  undo: readonly Setting[],
  touched: ReadonlySet<string>,
): Promise<string[]> {
  const stuck: string[] = [];
  for (const stage of inStages(undo.map(toRequest))) {
    survey.forget();
    const steps: Step[] = [];
    for (const request of stage) {
      await locate(survey, request).then(
        (located) => steps.push(...located),
        (error) => stuck.push(messageOf(error)),
      );
    }
    // A write that never showed may still be on file as a request, and take effect later.
    for (const phase of inPhases(
      steps.filter((step) => differs(step) || touched.has(keyOf(step.property.id, step.unit))),
    )) {
      for (const step of phase) await writeStep(survey, step).catch(() => {});
      stuck.push(...(await readBack(survey, phase)).map(({ step }) => describeStep(step)));
    }
  }
  return stuck;
}
