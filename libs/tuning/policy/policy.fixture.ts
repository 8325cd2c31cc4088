import { parseConfigText } from '#libs/user-files';
import { hostPolicyOf } from './offers.ts';
import { policyFileSchema } from './policy-file.ts';

const schema = policyFileSchema();

export const readPolicy = (text: string) => parseConfigText(text, 'p.yaml', schema);

/** A file with one rule, for every host. `rule` and `more` are added to the rule and to the file. */
export const fileOf = (name: string, settings: object, more: object = {}, rule: object = {}) =>
  JSON.stringify({ version: 1, name, rules: [{ name: 'main', hosts: 'all', settings, ...rule }], ...more });

export function heldPolicy(...file: Parameters<typeof fileOf>) {
  return hostPolicyOf(readPolicy(fileOf(...file)), { name: file[0], revision: 1, rollout: 1, rules: ['main'] });
}
