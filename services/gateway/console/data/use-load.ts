import { useEffect, useEffectEvent, useRef, useState } from 'react';
import { messageOf } from '#libs/contracts';
import { get } from './api.ts';
import { connections } from './fleet.ts';
import { type Query, withQuery } from './location.ts';
import { useStore } from './store.ts';

const REST_MS = 1000;

export interface Loaded<Data> {
  /** The last that came. It stays while newer data loads, and when that fails. */
  readonly data: Data | undefined;
  readonly error: string | null;
  reload(): void;
}

interface Result<Data> {
  readonly key: string;
  readonly data?: Data;
  readonly error: string | null;
}

/**
 * Loads afresh when `key` changes, and again when `revision` does or the link comes back. Loads never overlap and
 * have a rest between them, so a revision may change as often as it likes.
 */
export function useLoad<Data>(
  key: string,
  load: (last: Data | undefined) => Promise<Data>,
  revision?: unknown,
): Loaded<Data> {
  const [result, setResult] = useState<Result<Data>>({ key, error: null });
  const connection = useStore(connections);
  const loadNow = useEffectEvent(load);
  const ask = useRef(() => {});

  useEffect(() => {
    const state = { isWanted: false, isBusy: false, isOver: false, data: undefined as Data | undefined };
    const work = async (): Promise<void> => {
      for (state.isBusy = true; state.isWanted && !state.isOver; ) {
        state.isWanted = false;
        let error: string | null = null;
        try {
          state.data = await loadNow(state.data);
        } catch (thrown) {
          error = messageOf(thrown);
        }
        if (!state.isOver) setResult({ key, data: state.data, error });
        await new Promise((resolve) => setTimeout(resolve, REST_MS));
      }
      state.isBusy = false;
    };
    ask.current = (): void => {
      state.isWanted = true;
      if (!state.isBusy) void work();
    };
    return () => {
      state.isOver = true;
    };
  }, [key]);

  useEffect(() => ask.current(), [key, revision, connection]);

  const { data, error } = result.key === key ? result : { data: undefined, error: null };
  return { data, error, reload: () => ask.current() };
}

export function useGet<Data>(path: string, query?: Query, revision?: unknown): Loaded<Data> {
  const address = withQuery(path, query);
  return useLoad(address, () => get<Data>(address), revision);
}
