import { join, relative, resolve } from 'node:path';
import { InputError, RefusedError } from '#libs/contracts';
import type { Host, HostFiles, HostProcesses } from '../host/host.ts';
import { errno, readPart } from '../host/recording/recorded-tree.ts';
import { openRecording } from '../host/recording/recording-host.ts';
import { type Failure, mailboxFile, SmuRequest, TRANSCRIPT_FILE, Transcript } from './transcript.ts';

const errorOf = ({ code, message }: Failure): Error => Object.assign(new Error(message), { code });

function own<Value>(record: Readonly<Record<string, Value>>, key: string): Value | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined;
}

/** Null where the folder has none. */
export function readTranscript(folder: string): Transcript | null {
  const text = readPart(folder, TRANSCRIPT_FILE);
  try {
    return text === null ? null : Transcript.parse(JSON.parse(text.replace(/^\uFEFF/, '')));
  } catch (cause) {
    const message = `${join(folder, TRANSCRIPT_FILE)} is damaged, or is not from this version of corefleet.`;
    throw new InputError(`${message} Take the snapshot again, into a new folder.`, { cause });
  }
}

function replayFiles(files: HostFiles, transcript: Transcript, folder: string): HostFiles {
  const request = new SmuRequest();
  const runDirectory = join(resolve(folder), 'run/');
  return {
    // The agent looks for this boot's baseline under the folder that it was pointed at.
    readText: async (path) =>
      (path.startsWith(runDirectory) ? readPart(folder, relative(folder, path)) : null) ?? files.readText(path),
    async readBytes(path) {
      const file = mailboxFile(path);
      const hex = file === null ? undefined : own(transcript.smu, request.name)?.[file];
      return hex === undefined ? files.readBytes(path) : Buffer.from(hex, 'hex');
    },
    async write(path, data, position) {
      const file = mailboxFile(path);
      if (file === null) return files.write(path, data, position);
      if (transcript.smuFailure) throw errorOf(transcript.smuFailure);
      request.write(file, data);
      if (file === 'smu_args' || Object.hasOwn(transcript.smu, request.name)) return data.length;
      if (file === 'smn') throw errno('EROFS', path);
      throw new RefusedError('not_recorded', "A snapshot's SMU only repeats its recorded answers. Use --dry-run.");
    },
    list: async (path) => own(transcript.directories, path)?.slice() ?? files.list(path),
    realPath: async (path) => own(transcript.realPaths, path) ?? files.realPath(path),
    lock(path, waitSeconds) {
      request.restart();
      return files.lock(path, waitSeconds);
    },
    readAt: (path, position, lengthBytes) => files.readAt(path, position, lengthBytes),
    hold: (path, data) => files.hold(path, data),
    save: (path, text, options) => files.save(path, text, options),
    makeTempDirectory: (prefix) => files.makeTempDirectory(prefix),
    remove: (path) => files.remove(path),
  };
}

/** Nothing is ever run: a command that was recorded prints what it printed then, and any other is not there. */
function replayProcesses({ programs, runs }: Transcript): HostProcesses {
  return {
    find: async (name) => own(programs, name) ?? null,
    async spawn({ program, args, onLine }) {
      const run = runs.find((known) => known.program === program && known.args.join('\0') === args.join('\0'));
      if (run === undefined) throw errno('ENOENT', program);
      for (const line of run.lines) onLine(line);
      return { pid: 0, exited: Promise.resolve(run.exit), signal: () => {}, threads: async () => [] };
    },
  };
}

/** A recording, with the SMU's answers and the programs' output where `corefleet snapshot` made it. */
export function openSnapshot(folder: string): Host {
  const recording = openRecording(folder);
  const transcript = readTranscript(folder);
  if (transcript === null) return recording;
  const { kernelLogFailure: failure } = transcript;
  return {
    files: replayFiles(recording.files, transcript, folder),
    processes: replayProcesses(transcript),
    kernelLog: {
      read: async (lastSequence) =>
        failure ? Promise.reject(errorOf(failure)) : { records: [], lastSequence, lost: false },
    },
    clock: recording.clock,
  };
}
