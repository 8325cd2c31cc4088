import { MSR_FILE } from '../host/recording/recorded-msrs.ts';
import { INLINE_FILES } from '../host/recording/recorded-tree.ts';
import { type Failure, TRANSCRIPT_FILE, type Transcript } from './transcript.ts';

/** By path within the snapshot's folder. */
export type SnapshotFiles = ReadonlyMap<string, Uint8Array>;

export interface Capture {
  /** By path on the host, scrubbed. */
  readonly contents: Map<string, Buffer>;
  /** By address, then by CPU. */
  readonly msrs: Map<number, Map<number, bigint>>;
  readonly transcript: Omit<Transcript, 'version' | 'files' | 'kernelLogFailure'>;
}

const ONE_LINE = /^[ -~]*\n$/;
const CONFIG = 'sysfs: { dirname: sys, inlinefiles: inlinefiles.txt }\nprocfs: { dirname: proc }\n';
const MSR_CONFIG = 'msr: { dirname: msr, filename: msr.txt }\n';

function renderMsrs(msrs: Capture['msrs']): string {
  const pairs = (register: Map<number, bigint>): string =>
    [...register].map(([cpu, value]) => `${cpu}|${value.toString(16)}`).join(' ');
  return [...msrs].map(([address, register]) => `${address.toString(16)}:${pairs(register)}\n`).join('');
}

/** pepc's recording format, with the transcript beside it. */
export function renderSnapshot(
  { contents, msrs, transcript }: Capture,
  kernelLogFailure: Failure | null,
  more: Readonly<Record<string, string>>,
): SnapshotFiles {
  const files = new Map<string, Uint8Array>();
  const records: string[] = [];
  for (const [path, bytes] of contents) {
    const text = bytes.toString('latin1');
    // The reader has rules of its own for which of them take a write.
    if (path.startsWith('/sys/') && ONE_LINE.test(text)) records.push(`rw|${path}|${text.trim()}\n`);
    else files.set(path.slice(1), bytes);
  }
  const texts = {
    'config.yml': CONFIG + (msrs.size > 0 ? MSR_CONFIG : ''),
    [INLINE_FILES]: records.sort().join(''),
    ...(msrs.size > 0 && { [MSR_FILE]: renderMsrs(msrs) }),
    ...more,
  };
  for (const [path, text] of Object.entries(texts)) files.set(path, Buffer.from(text));
  const whole: Transcript = { version: 1, files: [...files.keys()].sort(), ...transcript, kernelLogFailure };
  return files.set(TRANSCRIPT_FILE, Buffer.from(`${JSON.stringify(whole, null, 2)}\n`));
}
