/** The data of each server-sent event, however the network cut the text. Our streams put it on one line. */
export function frameData(): TransformStream<string, string> {
  let partial = '';
  return new TransformStream({
    transform(chunk, output): void {
      const lines = (partial + chunk).split('\n');
      partial = lines.pop() ?? '';
      for (const line of lines) if (line.startsWith('data:')) output.enqueue(line.slice('data:'.length));
    },
  });
}
