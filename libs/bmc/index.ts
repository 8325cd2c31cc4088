export type { Bmc } from './bmc.ts';
export { type BmcFile, readBmcFile } from './bmc-file.ts';
export { redfishBmc } from './redfish.ts';
