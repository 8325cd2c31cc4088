export { readConfigFile } from './config-file.ts';
export { readTextFile } from './text-file.ts';
