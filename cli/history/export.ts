import { createWriteStream } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { Argument, type Command } from 'commander';
import { CorefleetError, ExportFormat, ExportSubject, fields, InputError, messageOf } from '#libs/contracts';
import { addHostsFlag, remoteHosts, type TargetFlags } from '../targets/target.ts';
import { printResult } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { TRIAL_FIELDS } from './lists.ts';

const EXPORT_FLAGS = new SchemaFlags(
  fields({
    format: ExportFormat.optional().describe('json, unless the file ends in .csv'),
    ...TRIAL_FIELDS,
  }),
);

/** A file appears whole or not at all. A pipe or a device is written as it is, and never replaced. */
async function save(chunks: AsyncIterable<Uint8Array>, path: string): Promise<void> {
  const isSpecial = (await stat(path).catch(() => null))?.isFile() === false;
  const draft = isSpecial ? null : `${path}.${process.pid}.part`;
  try {
    await pipeline(chunks, createWriteStream(draft ?? path));
    if (draft) await rename(draft, path);
  } catch (error) {
    if (draft) await rm(draft, { force: true }).catch(() => {});
    if (error instanceof CorefleetError) throw error;
    throw new CorefleetError(
      'failed',
      'cannot_write',
      `Cannot write ${path}: ${messageOf(error)}. Check the path and free space.`,
    );
  }
}

/** A reader such as `head` may leave early. */
function unlessReaderLeft(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}

async function exportRecords(subject: string, flags: TargetFlags & { output?: string }): Promise<void> {
  const { output } = flags;
  const { format = /\.csv$/i.test(output ?? '') ? 'csv' : 'json', ...filter } = EXPORT_FLAGS.read(flags);
  if (flags.json && format === 'csv' && output === undefined) {
    throw new InputError('--json and --format csv both want standard output. Leave one out, or add --output.');
  }
  const { client, selector: hosts } = await remoteHosts(flags, 'all');
  const chunks = client.download(`exports/${subject}`, { hosts, format, ...filter });
  if (output === undefined) return pipeline(chunks, process.stdout, { end: false }).catch(unlessReaderLeft);
  await save(chunks, output);
  printResult(flags, { output, format }, () => `Wrote ${output}.`);
}

export function addExportCommand(history: Command): void {
  addHostsFlag(EXPORT_FLAGS.addTo(history.command('export')))
    .description('write all that matches as JSON or CSV')
    .addArgument(new Argument('[what]', 'what to export').choices(ExportSubject.options).default('runs'))
    .option('-o, --output <file>', 'write this file, and not standard output')
    .action(exportRecords);
}
