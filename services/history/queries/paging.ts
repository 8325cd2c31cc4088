/** Well under the megabyte that a NATS message holds. */
const PAGE_BYTES = 700_000;

export interface Page<Item> {
  readonly items: Item[];
  readonly next: number | null;
}

/** `rows` was asked for with one more than `limit`, which tells whether a page follows. */
export function pageOf<Row extends { position: number }, Item>(
  rows: readonly Row[],
  limit: number,
  itemOf: (row: Row) => Item,
): Page<Item> {
  const items: Item[] = [];
  let bytes = 0;
  for (const row of rows.slice(0, limit)) {
    const item = itemOf(row);
    bytes += Buffer.byteLength(JSON.stringify(item));
    if (bytes > PAGE_BYTES && items.length > 0) break;
    items.push(item);
  }
  return { items, next: items.length < rows.length ? (rows[items.length - 1]?.position ?? null) : null };
}
