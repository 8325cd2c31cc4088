import { useSyncExternalStore } from 'react';
import type { FleetUpdate } from '#libs/contracts';
import { applyUpdate, type LiveHost } from './live-host.ts';
import { Store, useStore } from './store.ts';
import { follow } from './stream.ts';

const BEHIND_AFTER_SECONDS = 10;

/** `behind`: the gateway is heard, but the controller is too busy to say what is new. */
export type Link = { state: 'connecting' | 'live' | 'behind' } | { state: 'down'; reason: string; since: Date };

export const link = new Store<Link>({ state: 'connecting' });
const hosts = new Store<readonly LiveHost[]>([]);
/** Null until the first update. Then it counts connections: what was fetched before a new one may be old. */
export const connections = new Store<number | null>(null);

/** Keeps the stores above current until the returned function is called. */
export function followFleet(): () => void {
  const stop = follow<FleetUpdate>('live/fleet', {
    onMessage(update, isFirst): void {
      hosts.set(applyUpdate(isFirst ? [] : hosts.get(), update));
      const state = update.ageSeconds < BEHIND_AFTER_SECONDS ? 'live' : 'behind';
      if (link.get().state !== state) link.set({ state });
      if (isFirst) connections.set((connections.get() ?? 0) + 1);
    },
    onDown(reason): void {
      const before = link.get();
      link.set({ state: 'down', reason, since: before.state === 'down' ? before.since : new Date() });
    },
  });
  return () => {
    stop();
    hosts.set([]);
    connections.set(null);
    link.set({ state: 'connecting' });
  };
}

export const useHosts = (): readonly LiveHost[] => useStore(hosts);

/** Draws again only when what `pick` gives has changed, so it must not build a new object. */
export function useFleet<Value>(pick: (hosts: readonly LiveHost[]) => Value): Value {
  return useSyncExternalStore(hosts.subscribe, () => pick(hosts.get()));
}

export function useHost(name: string | undefined): LiveHost | undefined {
  return useFleet((all) => all.find(({ host }) => host === name));
}
