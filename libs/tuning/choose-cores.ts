import { type Core, type CoreChoice, formatCpuList, InputError } from '#libs/contracts';

/** The core ids that a user's choice means on one host. */
export function chooseCores(choice: CoreChoice, cores: readonly Core[]): number[] {
  const present = cores.map(({ core }) => core);
  if (choice === 'all') return present;
  const missing = choice.filter((core) => !present.includes(core));
  if (missing.length > 0) {
    throw new InputError(`cores: this host has no core ${formatCpuList(missing)}. It has ${formatCpuList(present)}.`);
  }
  return [...new Set(choice)];
}
