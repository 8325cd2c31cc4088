export interface Column<Row> {
  readonly title: string;
  /** Null or undefined is shown as a dash: absent is not zero. */
  readonly cell: (row: Row) => string | number | null | undefined;
  readonly alignRight?: boolean;
}

/** Text from a host must not move the cursor or recolour the terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n]/gu, ' ');

export function renderTable<Row>(rows: readonly Row[], columns: readonly Column<Row>[]): string {
  const lines = [
    columns.map(({ title }) => title.toUpperCase()),
    ...rows.map((row) => columns.map(({ cell }) => printable(String(cell(row) ?? '-')).replaceAll('\n', ' '))),
  ];
  const widths = columns.map((_, index) =>
    lines.reduce((widest, line) => Math.max(widest, line[index]?.length ?? 0), 0),
  );
  const pad = (text: string, index: number): string =>
    columns[index]?.alignRight ? text.padStart(widths[index] ?? 0) : text.padEnd(widths[index] ?? 0);
  return lines.map((line) => line.map(pad).join('  ').trimEnd()).join('\n');
}
