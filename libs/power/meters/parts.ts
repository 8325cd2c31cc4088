import { InputError, numbersIn, type PowerTarget } from '#libs/contracts';
import type { Purpose, Unit } from '../scopes.ts';
import { namesCpus } from '../topology/select.ts';

/** A RAPL zone, a meter, a GPU or a thermal zone. */
export interface Part extends Unit {
  readonly name: string;
  /** Another name that selects it. */
  readonly alias?: string;
  readonly package?: number;
}

const plain = (name: string): string => name.toLowerCase().replace(/\s+/g, '-');

/** Those with one of these names, in the target's packages. A host that has none gives none, whatever is named. */
export function chooseParts(
  parts: readonly Part[],
  noun: string,
  names: readonly string[] | undefined,
  target: PowerTarget,
  purpose: Purpose,
): Part[] {
  if (namesCpus({ ...target, packages: undefined })) {
    throw new InputError(`A ${noun} cannot be chosen by CPUs, cores or dies. Name it, or its package.`);
  }
  if (parts.length === 0) return [];
  const isNamed = ({ name, alias = name }: Part, wanted: string): boolean =>
    ['all', plain(name), plain(alias)].includes(plain(wanted));
  const choices = `Choose from ${parts.map(({ name }) => name).join(', ')}.`;
  const unknown = names?.find((wanted) => !parts.some((part) => isNamed(part, wanted)));
  if (unknown !== undefined) throw new InputError(`There is no ${noun} "${unknown}". ${choices}`);
  const packages = numbersIn(target.packages ?? 'all');
  const chosen = parts
    .filter((part) => names?.some((wanted) => isNamed(part, wanted)) ?? true)
    .filter((part) => packages === 'all' || packages.some((id) => id === part.package));
  if (chosen.length === 0 && purpose === 'write') throw new InputError(`That selects no ${noun}. ${choices}`);
  return chosen;
}
