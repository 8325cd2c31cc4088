import type { EntityManager, EntitySchema, ObjectLiteral } from 'typeorm';

/** The rows travel as one JSON value. TypeORM's own statements cost a parameter for every cell. */
async function writeRows<Row extends ObjectLiteral>(
  into: EntityManager,
  table: EntitySchema<Row>,
  rows: readonly Row[],
  onConflict: 'fail' | 'replace',
): Promise<void> {
  if (rows.length === 0) return;
  const { tablePath, columns, primaryColumns } = into.dataSource.getMetadata(table);
  const records = rows.map((row) =>
    Object.fromEntries(columns.map(({ databaseName, propertyName }) => [databaseName, row[propertyName]])),
  );
  const key = primaryColumns.map(({ databaseName: name }) => `"${name}"`);
  const replacements = columns.map(({ databaseName: name }) => `"${name}" = excluded."${name}"`);
  await into.query(
    `INSERT INTO ${tablePath} SELECT * FROM json_populate_recordset(NULL::${tablePath}, $1)
     ${onConflict === 'replace' ? `ON CONFLICT (${key}) DO UPDATE SET ${replacements}` : ''}`,
    [JSON.stringify(records)],
  );
}

/** One statement, however many rows. No column's transformer runs. */
export function insertRows<Row extends ObjectLiteral>(
  into: EntityManager,
  table: EntitySchema<Row>,
  rows: readonly Row[],
): Promise<void> {
  return writeRows(into, table, rows, 'fail');
}

/** As `insertRows`, but each replaces the row that has its primary key. No two may share one. */
export function upsertRows<Row extends ObjectLiteral>(
  into: EntityManager,
  table: EntitySchema<Row>,
  rows: readonly Row[],
): Promise<void> {
  return writeRows(into, table, rows, 'replace');
}
