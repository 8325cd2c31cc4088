import type { ReactNode } from 'react';
import type { Loaded } from '../data/use-load.ts';
import { Mark, type MarkName, type Tone } from './status.tsx';

const MARKS: Record<Tone, MarkName> = { good: 'check', active: 'dot', warn: 'alert', bad: 'cross', quiet: 'ring' };

export function Notice({ tone, title, children }: { tone: Tone; title?: string; children?: ReactNode }): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <Mark name={MARKS[tone]} />
      <div>
        {title && <strong>{title}</strong>}
        {children}
      </div>
    </div>
  );
}

export function ErrorNotice({ error }: { error: string | null }): ReactNode {
  return error !== null && <Notice tone="bad">{error}</Notice>;
}

/** Says why there is nothing, and what would fill the place. */
export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <p className="empty" role="status">
      Loading…
    </p>
  );
}

/** Draws data once it is there. An error stands above what was loaded before it. */
export function Await<Data>({ on, children }: { on: Loaded<Data>; children(data: Data): ReactNode }): ReactNode {
  return (
    <>
      {on.error !== null && (
        <Notice tone="bad">
          {on.error}{' '}
          <button type="button" className="link" onClick={on.reload}>
            Try again
          </button>
        </Notice>
      )}
      {on.data === undefined ? on.error === null && <Loading /> : children(on.data)}
    </>
  );
}
