import { createLinuxHost, errnoOf, type Host, type HostFiles, openSnapshot } from '#libs/hardware';
import { note } from '../terminal/output.ts';

export interface LocalFlags {
  readonly root?: string;
  readonly dataset?: string;
  readonly config?: string;
  readonly debug?: boolean;
  readonly debugModules?: string;
}

const SHOWN_CHARACTERS = 80;

function show(data: string | Uint8Array): string {
  if (typeof data !== 'string') return `0x${Buffer.from(data).reverse().toString('hex')}`;
  return JSON.stringify(data.trim().slice(0, SHOWN_CHARACTERS));
}

/** Tells of each read and write whose path holds one of these words. */
function traced(files: HostFiles, words: readonly string[]): HostFiles {
  const trace = async <Result>(
    path: string,
    what: string,
    act: Promise<Result>,
    tell: (result: Result) => string,
  ): Promise<Result> => {
    const say = (outcome: string): void => {
      if (words.some((word) => path.toLowerCase().includes(word))) note(`debug: ${what}: ${outcome}`);
    };
    await act.then(
      (result) => say(tell(result)),
      (error) => say(errnoOf(error) ?? 'failed'),
    );
    return act;
  };
  const at = (position?: number): string => (position === undefined ? '' : ` at 0x${position.toString(16)}`);
  return Object.assign(Object.create(files) as HostFiles, {
    readText: (path) => trace(path, `read ${path}`, files.readText(path), show),
    readAt: (path, position, length) =>
      trace(path, `read ${path}${at(position)}`, files.readAt(path, position, length), show),
    write: (path, data, position) =>
      trace(path, `write ${show(data)} to ${path}${at(position)}`, files.write(path, data, position), () => 'done'),
  } satisfies Partial<HostFiles>);
}

/** This machine, a root folder or a recording. */
export function openHost({ root, dataset, debug, debugModules = '' }: LocalFlags): Host {
  const host = dataset === undefined ? createLinuxHost({ root }) : openSnapshot(dataset);
  if (!debug) return host;
  const words = debugModules.toLowerCase().replace('sysfs', '/sys/').split(',');
  return { ...host, files: traced(host.files, words) };
}
