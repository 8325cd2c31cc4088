import * as z from 'zod';
import { HostName, InputError, Offsets, type StartFrom } from '#libs/contracts';
import { readConfigFile } from '#libs/user-files';

const Entry = z.looseObject({ host: HostName, offsets: Offsets.nullish() });
const Shape = z.record(z.string(), z.unknown(), { error: 'must map core ids to offsets, or come from `tune export`' });

/** Reads what `tune export` or `co get --json` prints, one profile of it, or a plain map of core ids to offsets. */
export async function readStartFrom(path: string): Promise<StartFrom> {
  // A first look picks the schema, so that an error names the line and not every shape that the file is not.
  const shape = await readConfigFile(path, Shape);
  const given = async (): Promise<StartFrom> => {
    if ('offsets' in shape) return { all: (await readConfigFile(path, z.looseObject({ offsets: Offsets }))).offsets };
    if (!('hosts' in shape)) return { all: await readConfigFile(path, Offsets) };
    const { hosts } = await readConfigFile(path, z.looseObject({ hosts: z.array(Entry) }));
    return { byHost: Object.fromEntries(hosts.flatMap(({ host, offsets }) => (offsets ? [[host, offsets]] : []))) };
  };
  const startFrom = await given();
  if (Object.keys('all' in startFrom ? startFrom.all : startFrom.byHost).length > 0) return startFrom;
  throw new InputError(
    `${path} holds no offsets. Give lines such as "0: -20", or the output of corefleet tune export.`,
  );
}
