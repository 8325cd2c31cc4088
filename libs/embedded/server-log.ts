import { type FileHandle, open, rename, stat } from 'node:fs/promises';
import { CorefleetError } from '#libs/contracts';
import { nullIfMissing } from './files.ts';

const ROTATE_AT_BYTES = 8 * 2 ** 20;
const READ_BYTES = 2 ** 20;
const QUOTED_LINES = 15;

/** The file that takes a server's output. It tells when the server is ready, and why it is not. */
export class ServerLog {
  private markBytes = 0;

  private constructor(
    private readonly path: string,
    readonly file: FileHandle,
  ) {}

  static async open(path: string): Promise<ServerLog> {
    const found = await stat(path).catch(nullIfMissing);
    if (found && found.size > ROTATE_AT_BYTES) await rename(path, `${path}.1`);
    return new ServerLog(path, await open(path, 'a+', 0o600));
  }

  /** From here on, what earlier programs wrote is not read. */
  async mark(): Promise<void> {
    this.markBytes = (await this.file.stat()).size;
  }

  async sinceMark(): Promise<string> {
    const { size } = await this.file.stat();
    const position = Math.max(this.markBytes, size - READ_BYTES);
    const { buffer, bytesRead } = await this.file.read({
      buffer: Buffer.alloc(Math.max(0, size - position)),
      position,
    });
    return buffer.toString('utf8', 0, bytesRead);
  }

  async failure(what: string, remedy: string): Promise<CorefleetError> {
    const tail = (await this.sinceMark()).trimEnd().split('\n').slice(-QUOTED_LINES).join('\n  ');
    const message = `${what}. ${this.path} ends with:\n  ${tail || '(nothing)'}\n${remedy}`;
    return new CorefleetError('unavailable', 'embedded_server_failed', message);
  }
}
