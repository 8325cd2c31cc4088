export { type BackupSummary, backUpLog, restoreLog } from './backup.ts';
export {
  type Append,
  type Commit,
  DuplicateMessageError,
  EventLog,
  type HostOrder,
  type OutboxEntry,
  VersionConflictError,
} from './event-log.ts';
export { StreamStates, type StreamType, type Versioned } from './stream-states.ts';
