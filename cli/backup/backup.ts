import { existsSync } from 'node:fs';
import { InputError } from '#libs/contracts';
import { type BackupSummary, backUpLog, restoreLog } from '#libs/event-log';
import { readBackupFile, requireNewFile, writeBackupFile } from './file.ts';
import { type StoreFlags, withStore } from './store.ts';

export async function backUp(file: string, store: StoreFlags, signal?: AbortSignal): Promise<BackupSummary> {
  requireNewFile(file);
  return withStore(store, 'backup', async (database) => {
    const { text, ...summary } = await backUpLog(database);
    await writeBackupFile(file, text, signal);
    return summary;
  });
}

export async function restore(file: string, store: StoreFlags): Promise<BackupSummary> {
  if (!existsSync(file)) throw new InputError(`There is no file ${file}. Name one that \`corefleet backup\` wrote.`);
  return withStore(store, 'restore', (database) => restoreLog(database, readBackupFile(file)));
}
