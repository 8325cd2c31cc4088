import { setFlagsFromString } from 'node:v8';

/**
 * On a large machine V8 lets its heap grow to four times what is live, which at 1,000 hosts wastes 300 MiB.
 * Much less growth than this costs too many collections, and hosts wait for their orders.
 */
export function limitHeapGrowth(): void {
  setFlagsFromString('--heap-growing-percent=60');
}
