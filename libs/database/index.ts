export { isOutage, migrate, openDatabase, type Schema, sqlStateOf } from './database.ts';
