import { type HostAnswer, type HostFailure, isHostFailure } from '#libs/contracts';
import { EXIT_BAD_INPUT, EXIT_FAILED } from '#libs/runtime';
import { printable } from './table.ts';

export interface OutputFlags {
  readonly json?: boolean;
}

export const JSON_HELP = 'print one JSON document and nothing else';

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** For progress, warnings and errors, which stay off standard output. */
export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** For a line of progress that is worth showing only when it has changed. */
export function changeNotes({ json }: OutputFlags): (line: string) => void {
  let shown = '';
  return (line) => {
    if (line !== shown && !json) note(line);
    shown = line;
  };
}

export function printResult(flags: OutputFlags, document: object, render: () => string): void {
  const text = flags.json ? JSON.stringify(document, null, 2) : render();
  if (text !== '') print(text);
}

export function markFailed(): void {
  process.exitCode = EXIT_FAILED;
}

export function partition<Fields>(
  answers: readonly HostAnswer<Fields>[],
): [done: ({ host: string } & Fields)[], failures: HostFailure[]] {
  const done = answers.filter((answer): answer is { host: string } & Fields => !isHostFailure(answer));
  return [done, answers.filter(isHostFailure)];
}

/** Prints an answer about hosts. A host's error also goes to standard error, and sets the exit code. */
export function printHosts<Fields>(
  flags: OutputFlags,
  document: { readonly hosts: readonly HostAnswer<Fields>[]; readonly [more: string]: unknown },
  render: (rows: ({ host: string } & Fields)[]) => string,
): void {
  const [done, failures] = partition(document.hosts);
  printResult(flags, document, () => (done.length === 0 && failures.length > 0 ? '' : render(done)));
  for (const { host, error } of failures) note(`corefleet: ${host}: ${error.message}`);
  if (failures.length === 0) return;
  const isUsersMistake = done.length === 0 && failures.every(({ error }) => error.kind === 'input');
  process.exitCode = isUsersMistake ? EXIT_BAD_INPUT : EXIT_FAILED;
}
