import type { Readable } from 'node:stream';

export const MAX_LINE_LENGTH = 16_384;

/** Resolves when the stream has closed. A longer line than the limit arrives in pieces, so nothing is dropped. */
export function readLines(stream: Readable, onLine: (line: string) => void): Promise<void> {
  let pending = '';
  const sendFullPieces = (text: string): string => {
    let rest = text;
    for (; rest.length > MAX_LINE_LENGTH; rest = rest.slice(MAX_LINE_LENGTH)) onLine(rest.slice(0, MAX_LINE_LENGTH));
    return rest;
  };
  stream.setEncoding('utf8');
  stream.on('data', (chunk: string) => {
    const lines = (pending + chunk).split(/\r?\n/);
    const unfinished = lines.pop() ?? '';
    for (const line of lines) onLine(sendFullPieces(line));
    pending = sendFullPieces(unfinished);
  });
  return new Promise((resolve) => {
    stream.on('error', () => stream.destroy());
    stream.on('close', () => {
      if (pending !== '') onLine(pending);
      resolve();
    });
  });
}
