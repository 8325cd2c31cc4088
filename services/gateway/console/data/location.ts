import { useSyncExternalStore } from 'react';

export type Query = Readonly<Record<string, string | number | boolean | null | undefined>>;

export interface PageProps {
  /** The address's second part, or nothing. */
  readonly id: string;
  readonly query: URLSearchParams;
}

/** Leaves out what is absent or empty. */
export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== undefined && value !== '');
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text === '' ? path : `${path}?${text}`;
}

export function href(path: string, id: string | null = null, query: Query = {}): string {
  return withQuery(`#/${path}${id === null ? '' : `/${encodeURIComponent(id)}`}`, query);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function parse(hash: string): PageProps & { path: string } {
  const [, path = '', id = '', search] = /^#?\/?([^/?]*)\/?([^?]*)(.*)$/.exec(hash) ?? [];
  return { path, id: decoded(id), query: new URLSearchParams(search) };
}

/** A page's filters live in its address, so that a view can be reloaded or passed on. Back skips them. */
export function setQuery(changes: Query): void {
  const { path, id, query } = parse(location.hash);
  history.replaceState(null, '', href(path, id || null, { ...Object.fromEntries(query), ...changes }));
  dispatchEvent(new HashChangeEvent('hashchange'));
}

function subscribe(listener: () => void): () => void {
  addEventListener('hashchange', listener);
  return () => removeEventListener('hashchange', listener);
}

export function useLocation(): PageProps & { path: string } {
  return parse(useSyncExternalStore(subscribe, () => location.hash));
}
