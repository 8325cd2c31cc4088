import { type ReactNode, useState } from 'react';

export interface Paging {
  readonly cursor: number | undefined;
  readonly trail: readonly number[];
  setTrail(trail: readonly number[]): void;
}

/** The cursors that led to the page shown. A new `key` goes back to the first page. */
export function usePaging(key: string): Paging {
  const [state, setState] = useState({ key, trail: [] as readonly number[] });
  const trail = state.key === key ? state.trail : [];
  return { cursor: trail.at(-1), trail, setTrail: (next) => setState({ key, trail: next }) };
}

export function Pager({ paging: { trail, setTrail }, next }: { paging: Paging; next: number | null }): ReactNode {
  if (trail.length === 0 && next === null) return null;
  const step = (label: string, to: readonly number[] | null): ReactNode => (
    <button type="button" className="button" aria-disabled={to === null} onClick={() => to && setTrail(to)}>
      {label}
    </button>
  );
  return (
    <nav className="row" aria-label="More rows">
      <span className="muted">Page {trail.length + 1}</span>
      {step('Newer', trail.length === 0 ? null : trail.slice(0, -1))}
      {step('Older', next === null ? null : [...trail, next])}
    </nav>
  );
}
