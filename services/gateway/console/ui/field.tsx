import { type ComponentProps, type ReactNode, useId } from 'react';

export interface ControlProps {
  readonly id: string;
  readonly 'aria-describedby': string;
  readonly 'aria-invalid': boolean;
}

interface FieldProps {
  readonly label: string;
  readonly hint?: string;
  readonly error?: string;
  children(control: ControlProps): ReactNode;
}

/** A control with its label, and under it a hint or what is wrong. */
export function Field({ label, hint, error, children }: FieldProps): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, 'aria-describedby': `${id}-note`, 'aria-invalid': error !== undefined })}
      <small id={`${id}-note`} className={error === undefined ? 'muted' : 'error'}>
        {error ?? hint}
      </small>
    </div>
  );
}

export type Choice = readonly [value: string, label: string];

type SelectProps = Omit<ComponentProps<'select'>, 'onChange'> & {
  readonly options: readonly Choice[];
  onChange(value: string): void;
};

export function Select({ options, onChange, ...props }: SelectProps): ReactNode {
  return (
    <select {...props} onChange={(event) => onChange(event.target.value)}>
      {options.map(([value, label]) => (
        <option key={value} value={value}>
          {label}
        </option>
      ))}
    </select>
  );
}

interface SwitchProps {
  readonly label: string;
  readonly value: string;
  readonly options: readonly Choice[];
  onChange(value: string): void;
}

/** One of two or three views. */
export function Switch({ label, value, options, onChange }: SwitchProps): ReactNode {
  return (
    <fieldset className="switch" aria-label={label}>
      {options.map(([option, text]) => (
        <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}

export function HostSearch({ value, onChange }: { value: string; onChange(value: string): void }): ReactNode {
  return (
    <input
      type="search"
      className="search"
      aria-label="Filter hosts"
      placeholder="Filter by name, CPU, BIOS or label"
      value={value}
      onChange={(event) => onChange(event.target.value)}
    />
  );
}
