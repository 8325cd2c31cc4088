import * as z from 'zod';
import { Offsets } from '#libs/contracts';
import type { Host } from '#libs/hardware';

const Note = z.object({ version: z.literal(1), bootId: z.string(), baseline: Offsets });

export function baselineNote(bootId: string, baseline: Offsets): string {
  return JSON.stringify({ version: 1, bootId, baseline });
}

/**
 * This boot's baseline, in a place that no config moves. A corefleet with another journal would otherwise take
 * offsets that were set by hand for the BIOS values. It is a courtesy: each journal keeps its own copy.
 */
export class BootBaseline {
  private readonly path: string;

  constructor(
    private readonly host: Host,
    runDirectory: string,
    private readonly bootId: string,
  ) {
    this.path = `${runDirectory}/baseline.json`;
  }

  async read(): Promise<Offsets | null> {
    try {
      const note = Note.parse(JSON.parse(await this.host.files.readText(this.path)));
      return note.bootId === this.bootId ? note.baseline : null;
    } catch {
      return null;
    }
  }

  async share(baseline: Offsets): Promise<void> {
    await this.host.files.save(this.path, baselineNote(this.bootId, baseline)).catch(() => {});
  }
}
