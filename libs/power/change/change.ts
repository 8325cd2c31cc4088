import {
  CorefleetError,
  type OperationInput,
  type OperationOutput,
  type PowerUndo,
  type SettingChange,
} from '#libs/contracts';
import { placeOf, toReadings } from '../scopes.ts';
import { groupBy } from '../support.ts';
import type { Survey } from '../survey.ts';
import { extentOf } from '../topology/describe.ts';
import { failedChange } from './errors.ts';
import {
  checkTogether,
  differs,
  inStages,
  keyOf,
  PartSelectedError,
  plan,
  type Request,
  type Step,
  type Steps,
  stageOf,
  toRequest,
} from './plan.ts';
import { restore } from './restore.ts';
import { UndoNotes } from './undo.ts';
import { inPhases, verify, writeStep } from './write.ts';

/** Given all that is needed to take a change back, before its first write and whenever that grows. */
export type KeepUndo = (undo: PowerUndo) => Promise<void>;

interface Rehearsal {
  readonly steps: Steps;
  /** What can be checked only once an earlier stage is in force. */
  readonly deferred: readonly Request[];
}

/** The earlier steps that will change what this request can be set to. */
function causesOf({ property }: Request, steps: Steps): Step[] {
  return [...steps.values()].filter(({ property: earlier, ...step }) => {
    const isAffected = earlier.group === property.group && earlier.affects?.includes(property.name);
    return (
      step.previous !== step.value &&
      stageOf(earlier) < stageOf(property) &&
      (isAffected || earlier.stage === 'hotplug')
    );
  });
}

/** Checks the whole change against the host as it is now, and writes nothing. */
async function rehearse(survey: Survey, requests: readonly Request[]): Promise<Rehearsal> {
  const steps: Steps = new Map();
  const deferred: Request[] = [];
  for (const request of inStages(requests).flat()) {
    await plan(survey, request, steps).catch((error) => {
      if (!(error instanceof CorefleetError)) throw error;
      // A new governor only changes which CPUs have a file. New CPUs, drivers and turbo states move the limits too.
      const isOfFiles = error.code === 'unsupported' || error instanceof PartSelectedError;
      const mayMend = ({ property }: Step): boolean => property.stage !== 'governor' || isOfFiles;
      if (!causesOf(request, steps).some(mayMend)) throw error;
      deferred.push(request);
    });
  }
  await checkTogether(survey, steps, (id) => deferred.some(({ property }) => property.id === id));
  return { steps, deferred };
}

/** Each stage is planned afresh, on the host as the last one left it. */
async function carryOut(survey: Survey, requests: readonly Request[], notes: UndoNotes): Promise<Step[]> {
  const done: Step[] = [];
  for (const stage of inStages(requests)) {
    const steps: Steps = new Map();
    for (const request of stage) await plan(survey, request, steps);
    await checkTogether(survey, steps, () => false);
    const due = [...steps.values()].filter(differs);
    // An earlier stage may have brought CPUs or files that were not there to be noted.
    if (notes.touched.size > 0) {
      await notes.note(stage.filter(({ property }) => due.some((step) => step.property === property)));
    }
    const phases = inPhases(due);
    for (const phase of phases) {
      await notes.keep();
      for (const step of phase) {
        notes.touched.add(keyOf(step.property.id, step.unit));
        await writeStep(survey, step, (others) => notes.keepOthers(step, others));
      }
      // One write can overturn another: intel_pstate rewrites the HWP levels with each new limit.
      await verify(survey, phase === phases.at(-1) ? [...steps.values()] : phase);
    }
    done.push(...steps.values());
    survey.forget();
  }
  return done;
}

function toChanges(steps: Iterable<Step>): SettingChange[] {
  const alike = groupBy(
    steps,
    ({ property, mechanism, unit, value }) => `${property.id}/${mechanism}/${unit.name}/${value}`,
  );
  return [...alike.values()].map((members) => ({
    property: members[0].property.id,
    mechanism: members[0].mechanism,
    value: members[0].value,
    ...placeOf(members.map(({ unit }) => unit)),
    previous: toReadings(members.map(({ unit, previous }) => ({ unit, value: previous }))),
    differs: members.some(differs),
  }));
}

/** Sets all of these or none. What has the wanted value already is not written. */
export async function changeSettings(
  survey: Survey,
  { settings, dryRun }: OperationInput<'settings.set'>,
  keepUndo?: KeepUndo,
): Promise<OperationOutput<'settings.set'>> {
  const requests = settings.map(toRequest);
  const { steps, deferred } = await rehearse(survey, requests);
  const changing = new Set([...steps.values()].filter(differs).map(({ property }) => property));
  const mayChange = (request: Request): boolean =>
    changing.has(request.property) || causesOf(request, steps).length > 0;
  const notes = new UndoNotes(survey, keepUndo && ((saved): Promise<void> => keepUndo({ settings: saved })));
  await notes.note(requests.filter(mayChange));
  // What is noted later cannot be set once these are back.
  const undo = [...notes.settings];
  const extent = await extentOf(
    survey,
    requests.some(({ property }) => property.scope === 'die'),
  );
  if (dryRun || changing.size === 0) {
    const unchecked = deferred.map(({ property, value }) => ({
      property: property.id,
      mechanism: null,
      value,
      previous: [],
      differs: true,
    }));
    return { changes: [...toChanges(steps.values()), ...unchecked], undo, extent, dryRun };
  }
  try {
    return { changes: toChanges(await carryOut(survey, requests, notes)), undo, extent, dryRun };
  } catch (error) {
    const stuck = notes.touched.size > 0 ? await restore(survey, notes.settings, notes.touched) : [];
    throw failedChange(
      error,
      stuck.map(({ what }) => what),
    );
  }
}
