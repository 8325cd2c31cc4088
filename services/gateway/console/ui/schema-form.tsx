import { type ReactNode, useMemo, useState } from 'react';
import type * as z from 'zod';
import { type ControlProps, Field, Select } from './field.tsx';
import {
  type Draft,
  type FormField,
  fieldsInUse,
  fieldsOf,
  readDraft,
  splitDuration,
  TIME_UNITS,
} from './form-model.ts';
import { ErrorNotice } from './notice.tsx';

export interface SchemaForm<Input> {
  readonly fields: readonly FormField[];
  readonly draft: Draft;
  /** None are shown before the first try to send the form. */
  readonly errors: Readonly<Record<string, string>>;
  set(key: string, text: string): void;
  /** Null if anything is wrong, which the fields then show. */
  read(): Input | null;
}

export function useSchemaForm<Schema extends z.ZodObject>(
  schema: Schema,
  start: Draft = {},
): SchemaForm<z.input<Schema>> {
  const [draft, setDraft] = useState(start);
  const fields = useMemo(() => fieldsInUse(fieldsOf(schema), draft), [schema, draft]);
  const [wasTried, setTried] = useState(false);
  const { input, errors } = useMemo(() => readDraft(schema, fields, draft), [schema, fields, draft]);
  return {
    fields,
    draft,
    errors: wasTried ? errors : {},
    set: (key, text) => setDraft((before) => ({ ...before, [key]: text })),
    read(): z.input<Schema> | null {
      setTried(true);
      if (Object.keys(errors).length === 0) return input as z.input<Schema>;
      requestAnimationFrame(() => document.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus());
      return null;
    },
  };
}

interface InputProps {
  readonly field: FormField;
  readonly text: string;
  onChange(text: string): void;
}

function Control({ field, text, onChange, ...control }: InputProps & ControlProps): ReactNode {
  if (field.kind === 'choice') {
    const choices = field.choices.map((choice) => [String(choice), String(choice).replaceAll('_', ' ')] as const);
    const options = field.initial === '' ? [['', 'default'] as const, ...choices] : choices;
    return <Select {...control} value={text} options={options} onChange={onChange} />;
  }
  const isDuration = field.kind === 'duration';
  const [amount, unit] = isDuration ? splitDuration(text) : [text, field.unit];
  return (
    <div className="with-unit">
      <input
        {...control}
        autoComplete="off"
        placeholder={isDuration ? undefined : field.initial}
        value={amount}
        onChange={({ target }) => onChange(isDuration ? `${target.value} ${unit}` : target.value)}
      />
      {isDuration ? (
        <Select
          aria-label={`Unit of ${field.label.toLowerCase()}`}
          value={unit}
          options={Object.keys(TIME_UNITS).map((name) => [name, name])}
          onChange={(name) => onChange(`${amount} ${name}`)}
        />
      ) : (
        unit && <span>{unit}</span>
      )}
    </div>
  );
}

function Flag({ field, text, onChange }: InputProps): ReactNode {
  return (
    <label className="flag">
      <input type="checkbox" checked={text === 'true'} onChange={({ target }) => onChange(String(target.checked))} />
      <span>
        {field.label}
        <small className="muted">{field.hint}</small>
      </span>
    </label>
  );
}

/** All of a form's fields, or those that `only` keeps. Check boxes come last. */
export function SchemaFields({
  form,
  only,
}: {
  form: SchemaForm<unknown>;
  only?(field: FormField): boolean;
}): ReactNode {
  const fields = only ? form.fields.filter(only) : form.fields;
  const inputOf = (field: FormField): InputProps => ({
    field,
    text: form.draft[field.key] ?? field.initial,
    onChange: (text) => form.set(field.key, text),
  });
  return (
    <>
      <div className="fields">
        {fields
          .filter(({ kind }) => kind !== 'flag')
          .map((field) => (
            <Field key={field.key} label={field.label} hint={field.hint} error={form.errors[field.key]}>
              {(control) => <Control {...inputOf(field)} {...control} />}
            </Field>
          ))}
        {fields
          .filter(({ kind }) => kind === 'flag')
          .map((field) => (
            <Flag key={field.key} {...inputOf(field)} />
          ))}
      </div>
      <ErrorNotice error={form.errors[''] ?? null} />
    </>
  );
}

/** The other fields, a newly added one too, folded away. An error in one unfolds them. */
export function MoreFields({ form, besides }: { form: SchemaForm<unknown>; besides: readonly string[] }): ReactNode {
  const hasError = Object.keys(form.errors).some((key) => !besides.includes(key));
  const unfold = (details: HTMLDetailsElement | null): void => {
    if (details && hasError) details.open = true;
  };
  return (
    <details ref={unfold}>
      <summary>More options</summary>
      <SchemaFields form={form} only={({ key }) => !besides.includes(key)} />
    </details>
  );
}
