import { errno } from '../machine/errno.ts';
import type { Device } from './device.ts';

const PATH = '/dev/cpu_dma_latency';
const NO_LIMIT_MICROSECONDS = 2_000_000_000;

/** Each opening is a request, and the strictest counts. */
export const dmaLatency: Device = (tree, { settings: { latencyRequests } }) => {
  tree.add(PATH, {
    read() {
      const bytes = Buffer.alloc(4);
      bytes.writeInt32LE(Math.min(NO_LIMIT_MICROSECONDS, ...[...latencyRequests].map((each) => each.microseconds)));
      return bytes;
    },
    open() {
      const request = { microseconds: NO_LIMIT_MICROSECONDS };
      latencyRequests.add(request);
      return {
        write(data) {
          const bytes = Buffer.from(data);
          // Four bytes are a number, even where they were meant as text.
          const value = bytes.length === 4 ? bytes.readInt32LE() : Number.parseInt(bytes.toString(), 16);
          if (Number.isNaN(value)) throw errno('EINVAL', PATH);
          if (value >= 0) request.microseconds = value;
          return data.length;
        },
        close: () => void latencyRequests.delete(request),
      };
    },
  });
};
