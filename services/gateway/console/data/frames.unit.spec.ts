import { expect, it } from 'vitest';
import { frameData } from './frames.ts';

it('gives whole events wherever the text is cut, and never an unfinished one', async () => {
  const text = 'data: {"a":"data: 1"}\n\n:\n\ndata: {"b":2}\n\ndata: {"c"';
  for (let cut = 0; cut <= text.length; cut++) {
    const events = [];
    const chunks = ReadableStream.from([text.slice(0, cut), text.slice(cut)]);
    for await (const data of chunks.pipeThrough(frameData())) events.push(JSON.parse(data));
    expect(events).toEqual([{ a: 'data: 1' }, { b: 2 }]);
  }
});
