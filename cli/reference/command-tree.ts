import type { Command, Option } from 'commander';

export interface CommandEntry {
  /** Its words after `corefleet`; none for the program itself. */
  readonly path: readonly string[];
  readonly command: Command;
  readonly subcommands: readonly Command[];
  readonly options: readonly Option[];
}

/** Every command that `--help` shows, parents first. */
export function commandTree(command: Command, path: readonly string[] = []): CommandEntry[] {
  const help = command.createHelp();
  const subcommands = help.visibleCommands(command).filter((sub) => sub.name() !== 'help');
  const entry = { path, command, subcommands, options: help.visibleOptions(command) };
  return [entry, ...subcommands.flatMap((sub) => commandTree(sub, [...path, sub.name()]))];
}
