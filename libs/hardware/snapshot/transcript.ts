import { posix } from 'node:path';
import * as z from 'zod';
import { DRIVER_DIRECTORY } from '../smu/mailbox.ts';

export const TRANSCRIPT_FILE = 'snapshot.json';

const byName = <Value extends z.ZodType>(value: Value): z.ZodRecord<z.ZodString, Value> => z.record(z.string(), value);
const Failure = z.object({ code: z.string(), message: z.string() });
export type Failure = z.infer<typeof Failure>;

/** What a host answered that pepc's recording format has no place for. */
export const Transcript = z.object({
  version: z.literal(1),
  /** The other files of the snapshot, so that a later one can tell them from the user's. */
  files: z.array(z.string()),
  directories: byName(z.array(z.string())),
  realPaths: byName(z.string()),
  /** By the name that was looked for. */
  programs: byName(z.string()),
  runs: z.array(
    z.object({
      program: z.string(),
      args: z.array(z.string()),
      lines: z.array(z.string()),
      exit: z.object({ code: z.int().nullable(), signal: z.string().nullable() }),
    }),
  ),
  /** By request, and then by the driver's file: the bytes in hex. */
  smu: byName(byName(z.hex())),
  smuFailure: Failure.nullable(),
  /** The log itself is left out: it names disks and USB devices by their serial numbers. */
  kernelLogFailure: Failure.nullable(),
});
export type Transcript = z.infer<typeof Transcript>;

const MAILBOX_FILE = /^(smu_args|smn|\w+_cmd)$/;

/** The name of a file whose content depends on what was last asked of the SMU. Null for any other path. */
export function mailboxFile(path: string): string | null {
  const name = posix.basename(path);
  return posix.dirname(path) === DRIVER_DIRECTORY && MAILBOX_FILE.test(name) ? name : null;
}

/** Follows the writes to the driver, to name the request that a read is the answer to. */
export class SmuRequest {
  #args = '';
  #command: string[] = [];
  #register: string[] = [];

  /** A register's value can depend on the command before it, so both are part of the name. */
  get name(): string {
    return [...this.#command, ...this.#register].join(' ');
  }

  /** A new batch owes nothing to the last one. */
  restart(): void {
    this.#command = [];
    this.#register = [];
  }

  write(file: string, data: Uint8Array | string): void {
    const hex = Buffer.from(data).toString('hex');
    if (file === 'smu_args') this.#args = hex;
    else if (file === 'smn') this.#register = [file, hex];
    else [this.#command, this.#register] = [[file, hex, this.#args], []];
  }
}
