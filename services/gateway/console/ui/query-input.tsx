import { type ReactNode, useEffect, useState } from 'react';
import { setQuery } from '../data/location.ts';
import { Field } from './field.tsx';

interface QueryInputProps {
  readonly query: URLSearchParams;
  readonly name: string;
  readonly label: string;
  readonly placeholder?: string;
  readonly type?: 'date';
}

/** A filter in the page's address. Text counts on Enter or on leaving the field, since half a name is an error. */
export function QueryInput({ query, name, label, ...rest }: QueryInputProps): ReactNode {
  const applied = query.get(name) ?? '';
  const [text, setText] = useState(applied);
  useEffect(() => setText(applied), [applied]);
  const apply = (value: string): void => setQuery({ [name]: value.trim() });
  const onType = (value: string): void => {
    setText(value);
    // A year is typed digit by digit, as 0002, 0020 and 0202.
    if (value === '' || (rest.type === 'date' && value >= '1970')) apply(value);
  };
  return (
    <Field label={label}>
      {(control) => (
        <input
          {...control}
          {...rest}
          value={text}
          onChange={({ target }) => onType(target.value)}
          onBlur={() => apply(text)}
          onKeyDown={({ key }) => key === 'Enter' && apply(text)}
        />
      )}
    </Field>
  );
}
