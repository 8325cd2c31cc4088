import { Store } from '../data/store.ts';

const KEY = 'corefleet.theme.v1';

export const THEMES = { system: 'System theme', light: 'Light', dark: 'Dark' } as const;

export const theme = new Store('system');

export function setTheme(name: string): void {
  localStorage.setItem(KEY, name);
  document.documentElement.dataset.theme = name;
  theme.set(name);
}

const kept = localStorage.getItem(KEY);
if (kept !== null && Object.hasOwn(THEMES, kept)) setTheme(kept);
