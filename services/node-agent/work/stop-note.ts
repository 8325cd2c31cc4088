import * as z from 'zod';
import type { Host } from '#libs/hardware';

const Note = z.object({ version: z.literal(1), bootId: z.string().nullable() });

/** Tells of an agent's clean stop while another corefleet had the lock, and so the journal. */
export class StopNote {
  private readonly path: string;

  constructor(
    private readonly host: Host,
    stateDirectory: string,
  ) {
    this.path = `${stateDirectory}/clean-stop.json`;
  }

  /** A note that cannot be read excuses nothing. */
  async isOf(bootId: string): Promise<boolean> {
    try {
      return Note.parse(JSON.parse(await this.host.files.readText(this.path))).bootId === bootId;
    } catch {
      return false;
    }
  }

  write(bootId: string | null): Promise<void> {
    return this.host.files.save(this.path, JSON.stringify({ version: 1, bootId }), { sync: true });
  }

  /** Overwritten, since a crash could undo a removal. An earlier boot's note stays: it may not have been read yet. */
  async withdraw(bootId: string): Promise<void> {
    if (await this.isOf(bootId)) await this.write(null);
  }
}
