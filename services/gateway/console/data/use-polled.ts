import { useEffect, useState } from 'react';
import type { Query } from './location.ts';
import { type Loaded, useGet } from './use-load.ts';

const POLL_MS = 2000;

/** For what the live streams do not announce, such as a rollout's next wave. A hidden tab asks for nothing. */
export function usePolled<Data>(path: string, query?: Query): Loaded<Data> {
  const [ticks, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setTicks((before) => before + 1), POLL_MS);
    return () => clearInterval(timer);
  }, []);
  return useGet<Data>(path, query, ticks);
}
