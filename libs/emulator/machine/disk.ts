import { posix } from 'node:path';

/** What the guest has saved, and how much of that would outlive a crash. Paths are real paths. */
export class Disk {
  private files = new Map<string, string>();
  private directories = new Set<string>();
  private synced: Map<string, string>;

  /** `onSync` is called when the part that outlives a crash has changed. */
  constructor(
    syncedFiles: Record<string, string>,
    private readonly onSync: () => void,
  ) {
    this.synced = new Map(Object.entries(syncedFiles));
    this.loseUnsynced();
  }

  read(path: string): string | undefined {
    return this.files.get(path);
  }

  isDirectory(path: string): boolean {
    return this.directories.has(path);
  }

  namesIn(directory: string): string[] {
    return [...this.files.keys(), ...this.directories]
      .filter((path) => posix.dirname(path) === directory)
      .map((path) => posix.basename(path));
  }

  makeDirectory(path: string): void {
    for (let parent = path; parent !== '/'; parent = posix.dirname(parent)) this.directories.add(parent);
  }

  save(path: string, text: string, sync: boolean): void {
    this.makeDirectory(posix.dirname(path));
    this.files.set(path, text);
    if (!sync) return;
    this.synced.set(path, text);
    this.onSync();
  }

  /** The port has no way to sync a removal, so every removal counts as synced. */
  remove(path: string): void {
    const syncedCount = this.synced.size;
    for (const paths of [this.files, this.synced, this.directories]) {
      for (const known of paths.keys()) if (known === path || known.startsWith(`${path}/`)) paths.delete(known);
    }
    if (this.synced.size < syncedCount) this.onSync();
  }

  syncAll(): void {
    this.synced = new Map(this.files);
  }

  loseUnsynced(): void {
    this.files = new Map(this.synced);
    this.directories = new Set();
    for (const path of this.files.keys()) this.makeDirectory(posix.dirname(path));
  }

  syncedFiles(): Record<string, string> {
    return Object.fromEntries(this.synced);
  }
}
