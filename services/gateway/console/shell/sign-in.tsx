import { type ReactNode, useState } from 'react';
import { signIn } from '../data/token.ts';
import { Field } from '../ui/field.tsx';
import { Notice } from '../ui/notice.tsx';
import { Brand } from './top-bar.tsx';

export function SignIn({ refused }: { refused: boolean }): ReactNode {
  const [token, setToken] = useState('');
  return (
    <main className="sign-in">
      <title>Sign in · corefleet</title>
      <form
        className="panel padded stack"
        onSubmit={(event) => {
          event.preventDefault();
          signIn(token.trim());
        }}
      >
        <Brand />
        <h1>Sign in</h1>
        {refused && <Notice tone="bad">The gateway refused that token. Check that it is this controller's.</Notice>}
        <Field label="Token" hint="It is in client.json in the controller's data folder, or in COREFLEET_TOKEN.">
          {(control) => (
            <input
              {...control}
              type="password"
              required
              pattern="\s*[!-~]+\s*"
              title="A token has no spaces or accents."
              autoComplete="off"
              // biome-ignore lint/a11y/noAutofocus: it is the page's only field
              autoFocus
              value={token}
              onChange={(event) => setToken(event.target.value)}
            />
          )}
        </Field>
        <button type="submit" className="button primary">
          Sign in
        </button>
      </form>
    </main>
  );
}
