import { LATER_CPU_LINES, parseIncidents } from './incidents.ts';
import { isAboutMachineCheck, type LogLine } from './machine-checks.ts';
import { parseResetReason } from './reset-reason.ts';

/** A diagnosis rests on the first records of each kind, so a log of any size needs only this many lines. */
const MAX_LINES_OF_A_KIND = 10_000;

/** The lines of a saved kernel log that can bear on its verdict. */
export class KernelExcerpt {
  readonly machineChecks: LogLine[] = [];
  /** Each with the lines that follow it, which may name its CPU. */
  readonly crashes: LogLine[] = [];
  readonly oomKills: LogLine[] = [];
  readonly resets: LogLine[] = [];
  private followingLines = 0;

  read(text: string): void {
    if (!isFromKernel(text)) return;
    const line = { text, uptimeSeconds: 0 };
    const keepIn = (lines: LogLine[]): unknown => lines.length < MAX_LINES_OF_A_KIND && lines.push(line);
    const kind = parseIncidents([line])[0]?.kind;
    if (kind === 'oom-kill') keepIn(this.oomKills);
    else if (kind !== undefined) this.followingLines = LATER_CPU_LINES + 1;
    if (this.followingLines-- > 0) keepIn(this.crashes);
    if (isAboutMachineCheck(text)) keepIn(this.machineChecks);
    if (parseResetReason([line]) !== null) keepIn(this.resets);
  }
}

/** Programs can write to /dev/kmsg under another facility, and a journal holds every program's lines. */
function isFromKernel(line: string): boolean {
  const priority = /^(?:(\d+),\d+,\d+,[^;]*;|<(\d+)>)/.exec(line);
  if (priority !== null) return Number(priority[1] ?? priority[2]) >> 3 === 0;
  return !/^(?:\w{3} +\d+ [\d:.]+|\d{4}-\d\d-\d\dT\S+) [^\s:]+ [^\s:[]+\[\d+\]: (?!segfault at )/.test(line);
}
