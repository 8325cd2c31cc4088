import { CorefleetError } from '#libs/contracts';
import { send, unreachable } from './api.ts';
import { frameData } from './frames.ts';

const FIRST_RETRY_MS = 500;
const SLOWEST_RETRY_MS = 5000;
/** The gateway sends something every second or two, so this much silence is a dead connection. */
const SILENCE_MS = 20_000;
/** Longer than the gateway waits for history, so that its own error comes through. */
const FIRST_MESSAGE_MS = 100_000;

export interface StreamHandlers<Message> {
  /** `isFirst` holds again after each reconnection. */
  onMessage(message: Message, isFirst: boolean): void;
  onDown(reason: string): void;
}

async function readOnce(path: string, stop: AbortSignal, onData: (data: string) => void): Promise<void> {
  const silent = new AbortController();
  const watch = (timeoutMs: number): number => setTimeout(() => silent.abort(), timeoutMs);
  let watchdog = watch(FIRST_MESSAGE_MS);
  try {
    // EventSource cannot send a header, and a token in a query would end up in proxies' logs.
    const { body } = await send(path, { signal: AbortSignal.any([stop, silent.signal]) });
    const write = (data: string): void => {
      clearTimeout(watchdog);
      watchdog = watch(SILENCE_MS);
      onData(data);
    };
    await body?.pipeThrough(new TextDecoderStream()).pipeThrough(frameData()).pipeTo(new WritableStream({ write }));
  } finally {
    clearTimeout(watchdog);
  }
}

async function readForever<Message>(path: string, handlers: StreamHandlers<Message>, stop: AbortSignal): Promise<void> {
  for (let failures = 0; !stop.aborted; failures++) {
    let messages = 0;
    const error: unknown = await readOnce(path, stop, (data) => {
      failures = 0;
      handlers.onMessage(JSON.parse(data), messages++ === 0);
    }).catch((thrown) => thrown);
    if (stop.aborted) return;
    handlers.onDown((error instanceof CorefleetError ? error : unreachable()).message);
    await new Promise((resolve) => setTimeout(resolve, Math.min(FIRST_RETRY_MS * 2 ** failures, SLOWEST_RETRY_MS)));
  }
}

/**
 * Follows a stream, reconnecting as needed, until the returned function is called. A hidden tab lets go of it:
 * a browser allows only six connections to one server.
 */
export function follow<Message>(path: string, handlers: StreamHandlers<Message>): () => void {
  let stop = new AbortController();
  const restart = (): void => {
    stop.abort();
    stop = new AbortController();
    if (!document.hidden) void readForever(path, handlers, stop.signal);
  };
  restart();
  document.addEventListener('visibilitychange', restart);
  return () => {
    document.removeEventListener('visibilitychange', restart);
    stop.abort();
  };
}
