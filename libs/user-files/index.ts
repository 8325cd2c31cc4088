export { parseConfigText, readConfigFile } from './config-file.ts';
export { readLogFile } from './log-file.ts';
export { someFields } from './some-fields.ts';
export { readTextFile } from './text-file.ts';
