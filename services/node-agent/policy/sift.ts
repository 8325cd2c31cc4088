import {
  CorefleetError,
  type DeclaredSetting,
  type OperationOutput,
  propertyById,
  type Setting,
  STAGES,
} from '#libs/contracts';
import { POWER_HANDLERS, type PowerAccess } from '#libs/power';

export type Outcome = Pick<OperationOutput<'settings.set'>, 'changes' | 'undo'> & {
  readonly extent: OperationOutput<'settings.set'>['extent'] | null;
};

export async function setAll(access: PowerAccess, settings: readonly Setting[], dryRun: boolean): Promise<Outcome> {
  if (settings.length === 0) return { changes: [], undo: [], extent: null };
  return POWER_HANDLERS['settings.set'](access, { settings: [...settings], dryRun });
}

/** An operating error as a value. A bug is still thrown. */
export function orRefusal<Result>(work: Promise<Result>): Promise<Result | CorefleetError> {
  return work.catch((error) => {
    if (error instanceof CorefleetError) return error;
    throw error;
  });
}

export interface Sifted<Entry> extends Outcome {
  readonly taken: Entry[];
  readonly refused: ReadonlyMap<Entry, CorefleetError>;
}

/** Enough for a tunable that needs a governor, which needs a driver mode. */
const MAX_PASSES = 3;

const stageOf = ({ setting }: DeclaredSetting): number =>
  STAGES.indexOf(propertyById(setting.property).stage ?? 'rest');

export function bearsOn({ property: cause }: Setting, { property }: Setting): boolean {
  return propertyById(cause).group === propertyById(property).group || propertyById(cause).stage === 'hotplug';
}

/**
 * Sets as many of these as the host takes together: all in one change if it can. Otherwise each is tried beside those
 * taken so far, by stage and the optional ones last, and again in a later pass, since one may need another.
 */
export async function sift<Entry extends DeclaredSetting>(
  access: PowerAccess,
  entries: readonly Entry[],
  dryRun: boolean,
): Promise<Sifted<Entry>> {
  const attempt = (some: readonly Entry[]): Promise<Outcome> =>
    setAll(
      access,
      some.map(({ setting }) => setting),
      dryRun,
    );
  const whole = await orRefusal(attempt(entries));
  if (!(whole instanceof CorefleetError)) return { ...whole, taken: [...entries], refused: new Map() };

  const taken = new Set<Entry>();
  const refused = new Map<Entry, CorefleetError>();
  const inTurn = entries.toSorted((a, b) => Number(a.optional) - Number(b.optional) || stageOf(a) - stageOf(b));
  for (let pass = 0, before = -1; pass < MAX_PASSES && taken.size > before; pass++) {
    before = taken.size;
    for (const entry of inTurn.filter((each) => !taken.has(each))) {
      const company = entries.filter(
        (each) => each === entry || (taken.has(each) && bearsOn(each.setting, entry.setting)),
      );
      const outcome = await orRefusal(attempt(company));
      refused.delete(entry);
      if (outcome instanceof CorefleetError) refused.set(entry, outcome);
      else taken.add(entry);
    }
  }
  const inOrder = entries.filter((entry) => taken.has(entry));
  return { ...(await attempt(inOrder)), taken: inOrder, refused };
}
