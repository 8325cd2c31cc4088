export { insertRows, upsertRows } from './bulk.ts';
export { isOutage, migrate, openDatabase, type Schema, sqlStateOf } from './database.ts';
