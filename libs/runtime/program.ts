import { type Command, CommanderError } from 'commander';
import { CorefleetError, messageOf } from '#libs/contracts';

export const EXIT_FAILED = 1;
export const EXIT_BAD_INPUT = 2;

function throwInsteadOfExiting(command: Command): void {
  command.exitOverride().showHelpAfterError('(add --help for usage)');
  command.commands.forEach(throwInsteadOfExiting);
}

function reportError(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  const showStack = process.env.COREFLEET_LOG_LEVEL === 'debug' && error instanceof Error;
  process.stderr.write(`corefleet: ${showStack ? error.stack : messageOf(error)}\n`);
  return error instanceof CorefleetError && error.kind === 'input' ? EXIT_BAD_INPUT : EXIT_FAILED;
}

/** Runs a command line. An error becomes a message on standard error and an exit code, with no stack. */
export async function runProgram(program: Command): Promise<void> {
  throwInsteadOfExiting(program);
  for (const stream of [process.stdout, process.stderr]) {
    // A reader such as `head` may leave early. That must not cut short a write to hardware.
    stream.on('error', () => {});
  }
  try {
    await program.parseAsync();
  } catch (error) {
    process.exitCode = reportError(error);
  }
}
