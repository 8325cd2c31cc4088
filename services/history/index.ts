export { type HistoryOptions, startHistory } from './history.module.ts';
