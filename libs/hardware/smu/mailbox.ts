import assert from 'node:assert/strict';
import { CorefleetError } from '#libs/contracts';
import { errnoOf } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import type { CommandName, Commands, Mailbox } from './commands.ts';
import { CHECK_FIRMWARE, hex, RELOAD_DRIVER, SmuError } from './errors.ts';

export const DRIVER_DIRECTORY = '/sys/kernel/ryzen_smu_drv';
const LOCK_WAIT_SECONDS = 30;
const STATUS_OK = 1;
const SMU_REFUSALS = new Map([
  [0xff, 'failed'],
  [0xfe, 'unknown command'],
  [0xfd, 'prerequisite unmet'],
  [0xfc, 'busy'],
]);
const DRIVER_FAILURES = new Map([
  [0xfb, 'timeout'],
  [0xfa, 'invalid argument'],
  [0xf9, 'unsupported'],
  [0xf6, 'PCI access failed'],
]);

/** The driver, while its lock is held. */
export interface SmuSession {
  /** Returns the reply's first word. */
  send(command: CommandName, argument: number): Promise<number>;
  /** A read that fails gives 0xFFFFFFFF, or the previous result again. */
  readSmn(address: number): Promise<number>;
}

function asSmuError(error: unknown, path: string): unknown {
  const errno = errnoOf(error);
  if (errno === null) return error;
  const isDenied = ['EACCES', 'EPERM', 'EROFS'].includes(errno);
  const remedy = isDenied ? 'Run as root, with /sys mounted writable.' : RELOAD_DRIVER;
  return new SmuError(`Cannot use ${path} (${errno}).`, remedy, { cause: error });
}

class LockedDriver implements SmuSession {
  constructor(
    private readonly host: Host,
    private readonly commands: Commands,
  ) {}

  async send(name: CommandName, argument: number): Promise<number> {
    const command = this.commands[name];
    assert(command !== undefined, `${name} is not allowed on this CPU`);
    // Replies overwrite the buffer, so all six words are written each time.
    await this.#writeWords('smu_args', [argument, 0, 0, 0, 0, 0]);
    await this.#writeWords(command.mailbox.file, [command.id]);
    const reported = await this.#readWord(command.mailbox.file);
    const reply = await this.#readWord('smu_args');
    const status = reported === STATUS_OK ? await this.#hiddenStatus(command.mailbox) : reported;
    if (status === STATUS_OK) return reply;
    const meaning = SMU_REFUSALS.get(status) ?? DRIVER_FAILURES.get(status) ?? 'no known meaning';
    throw new SmuError(`The SMU refused the command with status ${hex(status)} (${meaning}).`, CHECK_FIRMWARE);
  }

  async readSmn(address: number): Promise<number> {
    // One word only: a second would make this a write to that address.
    await this.#writeWords('smn', [address]);
    return this.#readWord('smn');
  }

  /** Only a refusal counts: the read may fail, and anyone's read of the PM table reuses the register. */
  async #hiddenStatus(mailbox: Mailbox): Promise<number> {
    try {
      const status = await this.readSmn(mailbox.responseRegister);
      return SMU_REFUSALS.has(status) ? status : STATUS_OK;
    } catch (error) {
      if (error instanceof SmuError) return STATUS_OK;
      throw error;
    }
  }

  async #writeWords(file: string, words: readonly number[]): Promise<void> {
    const path = `${DRIVER_DIRECTORY}/${file}`;
    const bytes = Buffer.alloc(4 * words.length);
    for (const [index, word] of words.entries()) bytes.writeUInt32LE(word, 4 * index);
    const taken = await this.host.files.write(path, bytes).catch((error) => Promise.reject(asSmuError(error, path)));
    if (taken !== bytes.length) throw new SmuError(`${path} took ${taken} of ${bytes.length} bytes.`, RELOAD_DRIVER);
  }

  async #readWord(file: string): Promise<number> {
    const path = `${DRIVER_DIRECTORY}/${file}`;
    const bytes = await this.host.files.readBytes(path).catch((error) => Promise.reject(asSmuError(error, path)));
    if (bytes.length < 4) throw new SmuError(`${path} gave only ${bytes.length} bytes.`, RELOAD_DRIVER);
    return Buffer.from(bytes).readUInt32LE();
  }
}

/** The driver has one argument buffer, one status and one SMN result for everyone, so a batch runs under one lock. */
export async function withSmu<Result>(
  host: Host,
  commands: Commands,
  batch: (smu: SmuSession) => Promise<Result>,
): Promise<Result> {
  const lock = await host.files
    .lock(DRIVER_DIRECTORY, LOCK_WAIT_SECONDS)
    .catch((error) => Promise.reject(asSmuError(error, DRIVER_DIRECTORY)));
  if (lock === null) {
    const reason = `Another process has held the lock on ${DRIVER_DIRECTORY} for ${LOCK_WAIT_SECONDS} seconds.`;
    throw new CorefleetError('unavailable', 'smu_busy', `${reason} Let it finish or end it, then try again.`);
  }
  try {
    return await batch(new LockedDriver(host, commands));
  } finally {
    await lock.release();
  }
}
