import * as z from 'zod';
import { HostName, InputError, Offsets, type StartFrom } from '#libs/contracts';
import { parseConfigText, readTextFile, someFields } from '#libs/user-files';

const Entry = someFields({ host: HostName, offsets: Offsets.nullish() });
const anything = z.unknown().optional();
const Shape = z
  .record(z.string(), z.unknown(), { error: 'must map core ids to offsets, or come from `tune export`' })
  .pipe(someFields({ host: anything, hosts: anything, offsets: anything }));

function parseStartFrom(text: string, path: string): StartFrom {
  // A first look picks the schema, so that an error names the line and not every shape that the file is not.
  const shape = parseConfigText(text, path, Shape);
  if ('offsets' in shape) return { all: parseConfigText(text, path, z.object({ offsets: Offsets })).offsets };
  if (!('hosts' in shape)) return { all: parseConfigText(text, path, Offsets) };
  const { hosts } = parseConfigText(text, path, z.object({ hosts: z.array(Entry) }));
  return { byHost: Object.fromEntries(hosts.flatMap(({ host, offsets }) => (offsets ? [[host, offsets]] : []))) };
}

/** Reads what `tune export` or `co get --json` prints, one profile of it, or a plain map of core ids to offsets. */
export async function readStartFrom(path: string): Promise<StartFrom> {
  const startFrom = parseStartFrom(await readTextFile(path), path);
  if (Object.keys('all' in startFrom ? startFrom.all : startFrom.byHost).length > 0) return startFrom;
  throw new InputError(
    `${path} holds no offsets. Give lines such as "0: -20", or the output of corefleet tune export.`,
  );
}

/** A whole fleet's export may be more than a request can hold. */
export async function narrowStartFrom(startFrom: StartFrom, selected: () => Promise<string[]>): Promise<StartFrom> {
  if ('all' in startFrom) return startFrom;
  const hosts = new Set(await selected());
  return { byHost: Object.fromEntries(Object.entries(startFrom.byHost).filter(([host]) => hosts.has(host))) };
}
