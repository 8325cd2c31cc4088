import type { Command } from 'commander';
import { type CommandEntry, commandTree } from './command-tree.ts';

/** Text that roff prints as it is. */
function roff(text: string): string {
  const escaped = text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replace(/^[.']/gm, '\\&$&');
  return escaped.replace(
    /[^\n -~]/gu,
    (mark) => `\\[u${(mark.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}]`,
  );
}

const item = (term: string, text: string): string[] => ['.TP', `\\fB${roff(term)}\\fR`, roff(text)];

function section({ path, command, options }: CommandEntry): string[] {
  const help = command.createHelp();
  return [
    `.SS ${roff(`corefleet ${path.join(' ')} ${command.usage()}`)}`,
    roff(command.description()),
    ...help.visibleArguments(command).flatMap((argument) => item(argument.name(), help.argumentDescription(argument))),
    ...options
      .filter(({ long }) => long !== '--help')
      .flatMap((option) => item(option.flags, help.optionDescription(option))),
  ];
}

export function manPage(program: Command, notes: string): string {
  return [
    `.TH COREFLEET 1 "" "corefleet ${program.version()}" "User Commands"`,
    '.SH NAME',
    'corefleet \\- tune and manage the CPUs of a fleet',
    '.SH SYNOPSIS',
    '\\fBcorefleet\\fR \\fIcommand\\fR [\\fIoptions\\fR]',
    '.SH DESCRIPTION',
    roff(program.description()),
    ...notes
      .trim()
      .split('\n\n')
      .flatMap((paragraph) => ['.PP', roff(paragraph)]),
    '.SH COMMANDS',
    ...commandTree(program).slice(1).flatMap(section),
  ].join('\n');
}
