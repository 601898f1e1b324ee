import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CsvError, parse } from 'csv-parse';
import { invalid, Problem } from '../../core/errors/problem.js';
import { decodeText } from '../../core/text.js';
import type { Faults } from './faults.js';
import { type Column, columnOf, columnsOf, findHeader, MOST_COLUMNS } from './find-header.js';

const MOST_ROWS = 50_000;
/** Spreadsheets save formatted rows that hold nothing, and those take time to read too. */
const MOST_RECORDS = 2 * MOST_ROWS;
const MOST_RECORD_SIZE = 64 * 1024;
const CHUNK = 16 * 1024;

/** The first bytes of a ZIP archive, such as `.xlsx` and `.ods`, and of `.xls`. */
const WORKBOOKS = ['504b0304', 'd0cf11e0'];

/** The cells that hold something, trimmed. */
export type Cells = Partial<Record<Column, string>>;

export interface TableRow {
  row: number;
  cells: Cells;
}

const tooMany = (): Problem =>
  new Problem(
    'payload_too_large',
    'An import takes 50,000 rows at most. Split the file, and delete empty rows.',
  );

async function* chunksOf(text: string): AsyncGenerator<Buffer> {
  const bytes = Buffer.from(text);
  for (let start = 0; start < bytes.length; start += CHUNK) {
    await nextTurn();
    yield bytes.subarray(start, start + CHUNK);
  }
}

/**
 * Hands over each record with its number, from 1. Empty lines are numbered too, as a spreadsheet shows them.
 * Gives the number of the record at which it could not go on, if there is one.
 */
async function eachRecord(
  text: string,
  delimiter: string,
  take: (values: string[], number: number) => void,
): Promise<number | null> {
  let count = 0;
  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    ltrim: true,
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    // Together these bound a record: without the first, a line of separators alone has no size.
    ignore_last_delimiters: MOST_COLUMNS,
    max_record_size: MOST_RECORD_SIZE,
    on_record: (values, { empty_lines }) => {
      if (++count > MOST_RECORDS) throw tooMany();
      take(
        values.map((value) => value.trim()),
        count + empty_lines,
      );
      return null;
    },
  });
  try {
    await pipeline(chunksOf(text), parser.resume());
    return null;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return count + parser.info.empty_lines + 1;
  }
}

/** Reads CSV as spreadsheets save it. What is wrong with a row goes into `faults`; the rest is thrown. */
export async function readTable(file: Buffer, faults: Faults): Promise<TableRow[]> {
  if (WORKBOOKS.includes(file.toString('hex', 0, 4)))
    throw invalid('file', 'is a workbook or an archive: save the sheet as CSV');
  const text = decodeText(file);
  const header = findHeader(text);
  const rows: TableRow[] = [];
  let columns: (Column | undefined)[] | undefined;

  const unreadable = await eachRecord(text.slice(header.offset), header.delimiter, (values, number) => {
    const row = header.row + number - 1;
    if (!columns) return void (columns = columnsOf(values, row));
    const known = columns;
    // Files that were joined repeat their header.
    if (known.every((column, index) => columnOf(values[index] ?? '') === column) && known.length > 1) return;
    const cells: Cells = {};
    let stray = false;
    for (const [index, value] of values.entries()) {
      const column = known[index];
      if (value && column) cells[column] = value;
      // A first column without a name holds the row numbers that data tools write.
      else if (index > 0 && value.replaceAll(header.delimiter, '')) stray = true;
    }
    if (stray)
      faults.add(row, 'row', 'has a cell under no header: put quotes around text that holds the separator');
    if ((stray || Object.keys(cells).length > 0) && rows.push({ row, cells }) > MOST_ROWS) throw tooMany();
  });
  if (unreadable !== null)
    faults.add(header.row + unreadable - 1, 'row', 'has a quote that is not closed, or is longer than 64 kB');
  return rows;
}
