export { type DirectoryLock, lockDirectory } from './lock.ts';
export { findNatsServer } from './nats/find.ts';
export { startNats } from './nats/start.ts';
export { lastPostgresUrl, startPostgres } from './postgres/start.ts';
export type { EmbeddedServer, EmbeddedServerOptions } from './server.ts';
