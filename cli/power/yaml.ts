import { stringify } from 'yaml';

/** Read as YAML 1.1, a bare `on` would be a boolean, so such words are quoted. */
export function toYaml(document: object): string {
  return stringify(document, { compat: 'yaml-1.1', aliasDuplicateObjects: false }).trimEnd();
}
