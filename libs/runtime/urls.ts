import { InputError } from '#libs/contracts';

/** The value stays out of the error, since it may hold a password. */
export function parseUrl(setting: string, text: string, protocols: readonly string[], example: string): URL {
  const url = URL.canParse(text) ? new URL(text) : null;
  if (url === null || !protocols.includes(url.protocol)) {
    throw new InputError(`${setting} must be a URL such as ${example}.`);
  }
  return url;
}
