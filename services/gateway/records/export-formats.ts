import { stringify } from 'csv-stringify/sync';
import type { ExportFormat, ExportSubject } from '#libs/contracts';
import { CSV_COLUMNS } from './csv-columns.ts';

const EXPORT_VERSION = 1;

type Pages = AsyncIterable<readonly object[]>;

/** Spreadsheets skip leading blanks, and some take the full-width signs too. */
const FORMULA = /^[\t\r]|^\s*[=+\-@＝＋－＠]/;

/** Only text is guarded. The library's own `escape_formulas` would make text of a negative offset as well. */
const cast = { string: (text: string): string => (FORMULA.test(text) ? `'${text}` : text), boolean: String };

/** A semicolon or a tab is quoted too, or it would start a cell where a spreadsheet takes that for the separator. */
const csvLines = (rows: unknown[][]): string =>
  stringify(rows, { cast, quoted_match: /[;\t\r\n]/, record_delimiter: 'windows' });

async function* asCsv(subject: ExportSubject, pages: Pages): AsyncGenerator<string> {
  const { titles, cells } = CSV_COLUMNS[subject];
  yield csvLines([[...titles]]);
  for await (const page of pages) yield csvLines(page.map(cells));
}

async function* asJson(subject: ExportSubject, pages: Pages): AsyncGenerator<string> {
  yield `{"version":${EXPORT_VERSION},"${subject}":[`;
  let separator = '\n';
  for await (const page of pages) {
    if (page.length === 0) continue;
    yield separator + page.map((record) => JSON.stringify(record)).join(',\n');
    separator = ',\n';
  }
  yield '\n]}\n';
}

export const EXPORT_FORMATS: Readonly<Record<ExportFormat, { mediaType: string; write: typeof asJson }>> = {
  json: { mediaType: 'application/json; charset=utf-8', write: asJson },
  csv: { mediaType: 'text/csv; charset=utf-8', write: asCsv },
};
