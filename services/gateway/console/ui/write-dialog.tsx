import { type ReactNode, useState } from 'react';
import type * as z from 'zod';
import { Dialog } from './dialog.tsx';
import type { Draft, FormField } from './form-model.ts';
import { Notice } from './notice.tsx';
import { SchemaFields, useSchemaForm } from './schema-form.tsx';
import { type Column, Table } from './table.tsx';

export interface Change {
  readonly what: string;
  readonly before: string;
  readonly after: string;
}

const COLUMNS: readonly Column<Change>[] = [
  { title: 'What changes', cell: ({ what }) => what },
  { title: 'Now', kind: 'number', cell: ({ before }) => before },
  { title: 'After', kind: 'number', cell: ({ after }) => <strong>{after}</strong> },
];

interface WriteDialogProps<Schema extends z.ZodObject> {
  readonly title: string;
  readonly host: string;
  readonly schema: Schema;
  readonly intro: string;
  readonly start?: Draft;
  /** What the write can do to the host. */
  readonly warning: string;
  only?(field: FormField): boolean;
  write(input: z.input<Schema>, dryRun: boolean): Promise<Change[]>;
  onClose(): void;
}

/** A write to hardware. It always runs dry first, and what is confirmed is the very input that ran dry. */
export function WriteDialog<Schema extends z.ZodObject>(props: WriteDialogProps<Schema>): ReactNode {
  const { title, intro, host, schema, start, warning, only, write, onClose } = props;
  const form = useSchemaForm(schema, start);
  const [preview, setPreview] = useState<{ input: z.input<Schema>; changes: Change[] } | null>(null);
  const submit = async (close: () => void): Promise<void> => {
    if (preview !== null) return write(preview.input, false).then(close);
    const input = form.read();
    if (input !== null) setPreview({ input, changes: await write(input, true) });
  };
  const changes = preview?.changes.filter(({ before, after }) => before !== after) ?? [];
  return (
    <Dialog
      title={title}
      submitLabel={preview ? `Write to ${host}` : 'Dry run'}
      isDangerous={preview !== null}
      onSubmit={submit}
      onClose={onClose}
    >
      {preview === null ? (
        <>
          <p className="muted">{intro}</p> <SchemaFields form={form} only={only} />
        </>
      ) : (
        <>
          <p role="status">
            The dry run wrote nothing. {changes.length === 0 && 'The host already has these values. '}
            <button type="button" className="link" onClick={() => setPreview(null)}>
              Edit the values
            </button>
          </p>
          {changes.length > 0 && <Table label="Changes" columns={COLUMNS} rows={changes} keyOf={({ what }) => what} />}
          <Notice tone="warn">{warning} It lasts until the next reboot.</Notice>
        </>
      )}
    </Dialog>
  );
}
