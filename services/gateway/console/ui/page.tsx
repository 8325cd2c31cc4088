import { type ReactNode, useId } from 'react';

interface FrameProps {
  readonly title: string;
  /** Quiet words that go with the title. */
  readonly note?: ReactNode;
  readonly actions?: ReactNode;
  readonly children: ReactNode;
}

export function Page({ title, badges, note, actions, children }: FrameProps & { badges?: ReactNode }): ReactNode {
  return (
    <div className="stack">
      <title>{`${title} · corefleet`}</title>
      <header className="page-head">
        <div>
          <div className="row">
            <h1>{title}</h1>
            {badges}
          </div>
          {note && <p className="muted">{note}</p>}
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </div>
  );
}

export function Panel({ title, note, actions, children }: FrameProps): ReactNode {
  const id = useId();
  return (
    <section className="panel" aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        {note && <span className="muted">{note}</span>}
        {actions && <div className="row push">{actions}</div>}
      </header>
      <div className="body stack">{children}</div>
    </section>
  );
}

export type Fact = readonly [label: string, value: ReactNode, note?: ReactNode];

/** A page's few headline figures. */
export function Figures({ of }: { of: readonly Fact[] }): ReactNode {
  return (
    <dl className="figures panel">
      {of.map(([label, value, note]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>
            {value} {note && <small>{note}</small>}
          </dd>
        </div>
      ))}
    </dl>
  );
}

export function Facts({ of }: { of: readonly Fact[] }): ReactNode {
  return (
    <dl className="facts">
      {of.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value ?? <span className="muted">Unknown</span>}</dd>
        </div>
      ))}
    </dl>
  );
}
