import type { OperationOutput, Setting } from '#libs/contracts';
import { hostNames, operate, type Target, targetOf } from '../targets/target.ts';
import { confirm, nameHosts, type WriteFlags } from '../terminal/confirm.ts';
import type { PepcFlags } from './pepc-command.ts';
import { printAnswers } from './print.ts';

export type ChangeFlags = PepcFlags & WriteFlags;

/** The hosts to change, once the user has agreed. A recording is changed only in memory, so nobody is asked. */
export async function agreedTarget(flags: ChangeFlags, what: string): Promise<Target> {
  const target = await targetOf(flags);
  if (flags.dataset === undefined)
    await confirm(flags, async () => `${what} on ${nameHosts(await hostNames(target))}?`);
  return target;
}

export function outcomeLines(flags: ChangeFlags, lines: string[]): string[] {
  if (flags.dryRun) return [...lines, 'Dry run: nothing was written.'];
  return flags.quiet ? [] : lines;
}

export async function applySettings(
  flags: ChangeFlags,
  what: string,
  settings: Setting[],
  linesOf: (outcome: OperationOutput<'settings.set'>) => string[],
): Promise<void> {
  const answer = await operate(await agreedTarget(flags, what), 'settings.set', {
    settings,
    dryRun: flags.dryRun ?? false,
  });
  await printAnswers(flags, answer, (outcome) => outcomeLines(flags, linesOf(outcome)));
}
