import { closeSync, constants, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { errnoOf } from '../errno.ts';
import type { KernelLog, KernelLogPage, KernelRecord } from '../host.ts';

/** The device refuses a buffer that is shorter than the next record. Its longest is 8 KiB. */
const RECORD_BYTES = 8192;
/** More than the largest ring holds, so only a flood that outruns us ends a read early. */
const MAX_READS = 2 ** 20;
const RECORD = /^(\d+),(\d+),(\d+),[^;]*;(.*)$/;

function unescapeBytes(text: string): string {
  return text.replace(/(?:\\x[0-9a-f]{2})+/g, (run) => Buffer.from(run.replaceAll('\\x', ''), 'hex').toString());
}

function toPage(chunks: Iterable<string>, afterSequence: number | null): KernelLogPage {
  const records: KernelRecord[] = [];
  let lastSequence = afterSequence;
  let lost = false;
  for (const chunk of chunks) {
    for (const line of chunk.split(/\r?\n/)) {
      const [, prefix, number, microseconds, text] = RECORD.exec(line) ?? [];
      const sequence = Number(number);
      if (text === undefined || (lastSequence !== null && sequence <= lastSequence)) continue;
      lost ||= lastSequence !== null && sequence > lastSequence + 1;
      lastSequence = sequence;
      const facility = Number(prefix) >> 3;
      if (facility !== 0) continue;
      records.push({ sequence, uptimeSeconds: Number(microseconds) / 1e6, text: unescapeBytes(text) });
    }
  }
  return { records, lastSequence, lost };
}

function* drain(descriptor: number, buffer: Buffer): Generator<string> {
  for (let reads = 0; reads < MAX_READS; reads++) {
    try {
      const lengthBytes = readSync(descriptor, buffer);
      if (lengthBytes === 0) return;
      yield buffer.toString('utf8', 0, lengthBytes);
    } catch (error) {
      if (errnoOf(error) === 'EAGAIN') return;
      // After EPIPE the device goes on at its oldest record, so the loss shows as a gap in the sequence.
      if (errnoOf(error) !== 'EPIPE') throw error;
    }
  }
}

/** The device stays open between polls, so one that goes on from the last page reads only what is new. */
export class KmsgReader implements KernelLog {
  readonly #buffer = Buffer.alloc(RECORD_BYTES);
  #device: { descriptor: number; lastSequence: number | null } | null = null;

  constructor(private readonly path: string) {}

  // The device never blocks, and synchronous reads keep two callers from sharing out its records.
  async read(afterSequence: number | null): Promise<KernelLogPage> {
    if (this.#device?.lastSequence !== afterSequence) this.#close();
    if (this.#device === null && statSync(this.path).isFile()) {
      return toPage([readFileSync(this.path, 'utf8')], afterSequence);
    }
    this.#device ??= { descriptor: openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK), lastSequence: null };
    try {
      const page = toPage(drain(this.#device.descriptor, this.#buffer), afterSequence);
      this.#device.lastSequence = page.lastSequence;
      return page;
    } catch (error) {
      this.#close();
      throw error;
    }
  }

  #close(): void {
    if (this.#device !== null) closeSync(this.#device.descriptor);
    this.#device = null;
  }
}
