import type { CoreSummary } from '#libs/contracts';
import type { GatewayClient, Query } from '../targets/gateway-client.ts';

const PAGE_SIZE = 500;

/** The gateway cuts a page of large rows short, so what came is counted, and not what was asked for. */
function lengthOf(page: object): number {
  const rows: { runId?: string }[] = Object.values(page).find(Array.isArray) ?? [];
  return 'cores' in page ? new Set(rows.map(({ runId }) => runId)).size : rows.length;
}

/** Follows `next` up to `limit`. `more` says that something was left. */
export async function readPages<Page extends object>(
  client: GatewayClient,
  path: string,
  query: Query,
  limit = Infinity,
): Promise<{ pages: [Page, ...Page[]]; more: boolean }> {
  let left = limit;
  const read = async (cursor?: number): Promise<Page & { next: number | null }> => {
    const page = await client.get<Page & { next: number | null }>(path, {
      ...query,
      cursor,
      limit: Math.min(PAGE_SIZE, left),
    });
    left -= lengthOf(page);
    return page;
  };
  let page = await read();
  const pages: [Page, ...Page[]] = [page];
  while (page.next !== null && left > 0) {
    page = await read(page.next);
    pages.push(page);
  }
  return { pages, more: page.next !== null };
}

export const formatTime = (iso: string): string => iso.slice(0, 19).replace('T', ' ');

export const formatLimit = (core: CoreSummary | null): string | null =>
  core === null || core.limit === null ? null : `${core.atFloor ? '≤' : ''}${core.limit}`;
