import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createLinuxHost, openSnapshot, packSnapshot, Recorder, unpackSnapshot } from '#libs/hardware';
import { tempDirectory } from '../../tests/support/cli.ts';
import { saveSnapshot } from './folder.ts';

function folderOf(files: Record<string, string>) {
  const folder = tempDirectory();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(join(folder, path, '..'), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}

async function snapshotOf(files: Record<string, string>) {
  const recorder = new Recorder(createLinuxHost({ root: folderOf(files) }));
  for (const path of Object.keys(files)) await recorder.host.files.readText(path);
  return recorder.finish({});
}

describe("a snapshot's folder", () => {
  const first = { '/proc/cpuinfo': 'processor\t: 0\n', '/sys/old/lines': 'a\na\nb\n' };

  it('gives back a file of several lines as it was', async () => {
    const folder = join(folderOf({}), 'new', 'report');
    await saveSnapshot(folder, unpackSnapshot(packSnapshot(await snapshotOf(first))));
    expect(await openSnapshot(folder).files.readText('/sys/old/lines')).toBe('a\na\nb\n');
  });

  it('is replaced whole when it holds only an earlier snapshot', async () => {
    const folder = folderOf({});
    await saveSnapshot(folder, await snapshotOf(first));
    await saveSnapshot(folder, await snapshotOf({ '/proc/cpuinfo': 'processor\t: 1\n' }));
    expect(readFileSync(join(folder, 'proc/cpuinfo'), 'utf8')).toContain('1');
    expect(existsSync(join(folder, 'sys/old'))).toBe(false);
  });

  it.each([
    ['proc/notes.txt', (path) => writeFileSync(path, 'mine')],
    ['.git', (path) => mkdirSync(path)],
    ['sys/link', (path) => symlinkSync('..', path)],
  ])('is left as it is once %s has been added', async (name, add) => {
    const folder = folderOf({});
    await saveSnapshot(folder, await snapshotOf(first));
    add(join(folder, name));
    await expect(saveSnapshot(folder, await snapshotOf({}))).rejects.toThrow(`holds ${name}`);
    expect(existsSync(join(folder, 'sys/old/lines'))).toBe(true);
  });

  it('names a transcript that is cut short', () => {
    const folder = folderOf({ 'proc/cpuinfo': 'processor\t: 0\n', 'snapshot.json': '{"version": 1, "fi' });
    expect(() => openSnapshot(folder)).toThrow(/snapshot\.json is damaged/);
  });
});
