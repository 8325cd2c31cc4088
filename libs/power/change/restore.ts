import {
  formatCpuList,
  messageOf,
  type NamedProperty,
  numbersIn,
  propertiesOf,
  propertyById,
  type SavedSetting,
  type Scalar,
} from '#libs/contracts';
import { readUnits } from '../read.ts';
import { SCOPES } from '../scopes.ts';
import type { Survey } from '../survey.ts';
import { describeStep, differs, inStages, keyOf, type Request, type Step, type Steps, toSteps } from './plan.ts';
import { inPhases, readBack, writeStep } from './write.ts';

/** Something that could not be put back. */
export interface Stuck {
  readonly property: string;
  readonly what: string;
}

/** The reverse of `valueAsInput`. A value that was in force need not be one that a user may ask for. */
function savedValue({ type }: NamedProperty, saved: SavedSetting['value']): Scalar {
  const text = String(saved);
  const number = Number.parseFloat(text);
  if (type === 'text' || Number.isNaN(number)) return text;
  return type === 'seconds' ? number / 1e6 : number;
}

function toRequest({ property: id, value, target = {}, mechanisms }: SavedSetting): Request {
  const property = propertyById(id);
  return { property, value: savedValue(property, value), target, mechanisms };
}

/** Such as a governor's tunable, which needs no restoring once the governor has gone. */
const goesWithAnother = ({ group, name }: NamedProperty): boolean =>
  propertiesOf(group).some(({ affects }) => affects?.includes(name));

/** The steps for the units that can be reached. `lose` hears of the rest. */
async function reachable(survey: Survey, request: Request, lose: (what: string) => void): Promise<Step[]> {
  const { property, mechanisms } = request;
  let { target } = request;
  const named = property.scope === 'present CPU' ? 'all' : numbersIn(target.cpus ?? 'all');
  if (named !== 'all') {
    const offline = new Set((await survey.processors()).offline);
    const [away, here] = [named.filter((cpu) => offline.has(cpu)), named.filter((cpu) => !offline.has(cpu))];
    if (away.length > 0) lose(`"${property.label}" for offline CPU ${formatCpuList(away)}`);
    if (here.length === 0) return [];
    target = { ...target, cpus: formatCpuList(here) };
  }
  const units = await SCOPES[property.scope].units(survey, target, 'write');
  const found = await readUnits(survey, property, units, mechanisms);
  const values = found?.values.filter(({ value }) => value !== null) ?? [];
  if ((!found || values.length < units.length) && !goesWithAnother(property)) {
    lose(`"${property.label}", which cannot be read`);
  }
  return found ? toSteps(survey, request, { ...found, values }) : [];
}

async function restoreStage(survey: Survey, stage: readonly Request[], touched: ReadonlySet<string>): Promise<Stuck[]> {
  const stuck: Stuck[] = [];
  const steps: Steps = new Map();
  survey.forget();
  for (const request of stage) {
    const { id: property, label } = request.property;
    const lose = (what: string): void => void stuck.push({ property, what });
    try {
      for (const step of await reachable(survey, request, lose)) steps.set(keyOf(property, step.unit), step);
    } catch (error) {
      lose(`"${label}" (${messageOf(error)})`);
    }
  }
  // A write that never showed may still be on file as a request, and take effect later.
  const due = [...steps].filter(([key, step]) => differs(step) || touched.has(key)).map(([, step]) => step);
  for (const phase of inPhases(due)) {
    for (const step of phase) await writeStep(survey, step).catch(() => {});
    const mismatches = await readBack(survey, phase);
    stuck.push(...mismatches.map(({ step }) => ({ property: step.property.id, what: describeStep(step) })));
  }
  return stuck;
}

/**
 * Puts back all that it can, with no checks, since these values were in force. Where two overlap, the later one counts.
 * It may be cut short and run again.
 */
export async function restore(
  survey: Survey,
  undo: readonly SavedSetting[],
  touched: ReadonlySet<string> = new Set(),
): Promise<Stuck[]> {
  const requests = undo.map(toRequest);
  const isHotplug = ({ property }: Request): boolean => property.stage === 'hotplug';
  // A CPU keeps its settings while it is offline, but takes none. So it goes offline last.
  const first = requests.filter((request) => !isHotplug(request) || request.value === 'on');
  const stuck: Stuck[] = [];
  for (const stage of inStages(first)) {
    const left = await restoreStage(survey, stage, touched);
    if (!stage.some(isHotplug)) stuck.push(...left);
  }
  return [...(await restoreStage(survey, requests.filter(isHotplug), touched)), ...stuck];
}
