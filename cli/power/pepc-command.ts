import { Command, Option, type ParseOptionsResult } from 'commander';
import { CPU_TARGET_FIELDS, PART_TARGET_FIELDS, PowerTarget, parseInput } from '#libs/contracts';
import { addTargetFlags, type TargetFlags } from '../targets/target.ts';

export interface PepcFlags extends TargetFlags {
  readonly yaml?: boolean;
  readonly quiet?: boolean;
}

/** As in pepc, a long option may be cut to any start that only it has: `--host`, `--package`, `--mechanism`. */
export class PepcCommand extends Command {
  override createCommand(name?: string): Command {
    return new PepcCommand(name);
  }

  override parseOptions(args: string[]): ParseOptionsResult {
    const known = this.options.flatMap(({ long }) => long ?? []);
    const complete = (start: string): string => {
      const [only, other] = known.filter((long) => long.startsWith(start));
      return only !== undefined && other === undefined ? only : start;
    };
    return super.parseOptions(args.map((arg) => arg.replace(/^--[\w-]+/, complete)));
  }
}

/** pepc's options for SSH and colour. They are taken, so that its command lines run, and mean nothing here. */
const IGNORED = ['-U, --username <name>', '-K, --priv-key <file>', '-T, --timeout <seconds>', '--force-color'];

export function addPepcFlags(command: Command): Command {
  addTargetFlags(command)
    .addOption(new Option('--yaml', 'as --json, in YAML').conflicts('json'))
    .option('-q, --quiet', 'print no notes, and after a change nothing but errors')
    .option('-d, --debug', 'on a local target, show each read and write on standard error')
    .option('--debug-modules <words>', 'with -d, only paths that hold one of these, such as msr or tpmi');
  for (const flags of IGNORED) command.addOption(new Option(flags, 'ignored').hideHelp());
  return command;
}

const flagOf = (key: string): string => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

export function addCpuFlags(command: Command): Command {
  for (const [key, { description }] of Object.entries(CPU_TARGET_FIELDS)) {
    command.option(`${flagOf(key)} <list>`, `${description} (such as 0-3,8, or all)`);
  }
  return command;
}

export function splitList(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

/** The part of each host that the flags name. */
export function partOf(flags: object, more: PowerTarget = {}): PowerTarget {
  const given = Object.entries(flags).filter(([key]) => key === 'device' || key in CPU_TARGET_FIELDS);
  const tidied = given.map(([key, text]) => [key, String(text).trim().toLowerCase()]);
  const parts = Object.entries(flags).flatMap(([key, text]) =>
    key in PART_TARGET_FIELDS ? [[key, splitList(text)]] : [],
  );
  return parseInput(PowerTarget, { ...Object.fromEntries([...tidied, ...parts]), ...more }, ([key]) =>
    flagOf(String(key)),
  );
}
