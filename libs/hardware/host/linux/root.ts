import assert from 'node:assert/strict';
import { realpathSync, statSync } from 'node:fs';
import { isAbsolute, normalize } from 'node:path';
import { InputError } from '#libs/contracts';
import { errnoOf } from '../errno.ts';

const KERNEL_PATH = /^\/(sys|proc|dev)(\/|$)/;

function resolveFolder(folder: string): string {
  let problem = 'is not a folder';
  try {
    if (statSync(folder).isDirectory()) return realpathSync(folder);
  } catch (error) {
    problem = `cannot be opened (${errnoOf(error)})`;
  }
  throw new InputError(`The root "${folder}" ${problem}. Name the folder that holds the host's sys and proc.`);
}

/** Translates between a host's paths and this machine's. */
export class Root {
  readonly #prefix: string;

  constructor(folder: string | undefined) {
    this.#prefix = folder === undefined ? '' : resolveFolder(folder).replace(/\/$/, '');
  }

  toLocal(hostPath: string): string {
    assert(isAbsolute(hostPath), `"${hostPath}" is not an absolute path`);
    const path = normalize(hostPath);
    return KERNEL_PATH.test(path) ? this.#prefix + path : path;
  }

  toHost(localPath: string): string {
    const inside = localPath.slice(this.#prefix.length);
    return localPath.startsWith(this.#prefix) && KERNEL_PATH.test(inside) ? inside : localPath;
  }
}
