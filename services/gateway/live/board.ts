/** The latest entry of each host. A reader keeps a revision, and is given only what has changed since. */
export class Board<Entry extends { readonly host: string }> {
  private readonly posted = new Map<string, { entry: Entry; json: string; revision: number }>();

  post(entries: readonly Entry[], revision: number): void {
    for (const entry of entries) {
      const json = JSON.stringify(entry);
      if (this.posted.get(entry.host)?.json !== json) this.posted.set(entry.host, { entry, json, revision });
    }
  }

  since(revision: number): Entry[] {
    return [...this.posted.values()].filter((post) => post.revision > revision).map(({ entry }) => entry);
  }
}
