import { Store } from './store.ts';

const KEY = 'corefleet.token.v1';

export interface Access {
  readonly token: string | null;
  /** Whether the gateway turned the last token down. */
  readonly refused: boolean;
}

/** The token opens a whole fleet, so it is kept for the tab's life only. */
export const access = new Store<Access>({ token: sessionStorage.getItem(KEY), refused: false });

type TabMessage = { type: 'ask' } | { type: 'offer'; token: string } | { type: 'sign-out' };

/** Reaches only this origin's other tabs, so that a link opened in a new one is signed in too. */
const tabs = new BroadcastChannel(KEY);
const tell = (message: TabMessage): void => tabs.postMessage(message);

export function signIn(token: string): void {
  sessionStorage.setItem(KEY, token);
  access.set({ token, refused: false });
}

export function dropToken(refused: boolean): void {
  sessionStorage.removeItem(KEY);
  access.set({ token: null, refused });
}

export function signOut(): void {
  dropToken(false);
  tell({ type: 'sign-out' });
}

function takeTokenFromAddress(): void {
  if (!location.hash.startsWith('#token=')) return;
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  history.replaceState(null, '', `${location.pathname}#/`);
  if (token) signIn(token);
}

export function watchForToken(): void {
  takeTokenFromAddress();
  addEventListener('hashchange', takeTokenFromAddress);
  tabs.onmessage = ({ data }: MessageEvent<TabMessage>): void => {
    const { token } = access.get();
    if (data.type === 'ask' && token !== null) tell({ type: 'offer', token });
    if (data.type === 'offer' && token === null) signIn(data.token);
    if (data.type === 'sign-out') dropToken(false);
  };
  if (access.get().token === null) tell({ type: 'ask' });
}
