// Works out a table's delimiter and header from the start of its file. One clue settles both: the header is the first
// row that has the key's column as a cell, and only the right delimiter makes it one.

import type { TextFile } from '../input/text.ts'
import { quote } from '../terminal.ts'
import { type CsvRecord, type Dialect, readRecords } from './csv-records.ts'
import { listNames, namesMatching } from './row.ts'

export interface CsvOptions {
  key: string
  delimiter?: string
  headerLine?: number
  quotes: boolean
  trim?: boolean
}

/** Its first line is the header's. */
export interface Layout extends Dialect {
  /** Whether the table was copied with the fence of a Markdown code block. */
  fenced: boolean
}

interface Reading {
  delimiter: string
  records: CsvRecord[]
}

const DELIMITERS = [',', '\t', ';', '|']
/** The most rows that may stand above a header which no flag points to. */
const SEARCHED_ROWS = 50
/** A comment, Excel's line that names the delimiter, or the fence of a Markdown code block. */
const REMARK = /^(#|\/\/|sep=|```)/i

function namesIn({ cells }: CsvRecord): string[] {
  return cells.map((cell) => cell.trim()).filter((cell) => cell !== '')
}

async function tryReading(file: TextFile, start: string, dialect: Dialect): Promise<Reading> {
  const records: CsvRecord[] = []
  const text = start.split(/(?<=\n|\r(?!\n))/, dialect.firstLine + SEARCHED_ROWS).join('')
  try {
    for await (const some of readRecords(file, [text], dialect)) for (const record of some) records.push(record)
  } catch {
    // The start may end inside a quote. A real fault is met again when the rows are read.
  }
  return { delimiter: dialect.delimiter, records }
}

function headerIn({ records }: Reading, { key, headerLine }: CsvOptions): CsvRecord | undefined {
  const [first, ...later] = records.filter(
    (record) => (headerLine ?? record.line) === record.line && namesMatching(key, namesIn(record)).length > 0,
  )
  // A title may be the very name of the key's column: "Country", above "country,capital".
  const isTitle = first !== undefined && namesIn(first).length === 1 && first.cells[0].trim() !== ''
  return (isTitle ? later.find((record) => namesIn(record).length > 1) : undefined) ?? first
}

function noSuchColumn(file: TextFile, readings: Reading[], { key, headerLine }: CsvOptions): Error {
  const records = readings.flatMap((reading) => reading.records)
  const [likeliest] = records
    .filter(({ line }) => (headerLine === undefined ? line <= 10 : line === headerLine))
    .toSorted((a, b) => b.cells.length - a.cells.length || namesIn(b).length - namesIn(a).length || a.line - b.line)
  const remedy = 'Check --key, or give --delimiter or --header-line.'
  if (likeliest === undefined) return new Error(`${file.name} has no header with a column ${quote(key)}. ${remedy}`)
  const columns = listNames(namesIn(likeliest)) || 'none'
  return file.error(likeliest.line, `there is no column ${quote(key)}. The columns are: ${columns}. ${remedy}`)
}

/** A full row right above the header suggests that the "header" is a row of data which happens to hold the name. */
function checkRowsAbove(file: TextFile, { records }: Reading, header: CsvRecord, key: string): void {
  const above = records[records.indexOf(header) - 1]
  if (above === undefined || REMARK.test(above.cells[0]) || namesIn(above).length < namesIn(header).length) return
  const doubt = `${quote(key)} is here, but line ${above.line} looks like a row of the same table (${listNames(namesIn(above))}).`
  throw file.error(header.line, `${doubt} Check --key or, if this is the header, give --header-line ${header.line}.`)
}

export async function findLayout(file: TextFile, start: string, options: CsvOptions): Promise<Layout> {
  const { key, quotes, headerLine } = options
  const given = options.delimiter ?? /^"?sep=([^"\r\n])"?[\r\n]/i.exec(start)?.[1]
  // A single column shows no delimiter, and then the first of these is taken.
  const delimiters = given ? [given] : /\.(tsv|tab)$/i.test(file.name) ? new Set(['\t', ...DELIMITERS]) : DELIMITERS

  const read = (delimiter: string, padded: boolean) =>
    tryReading(file, start, { delimiter, quotes, padded, firstLine: headerLine ?? 1 })
  const readings = await Promise.all([...delimiters].map((delimiter) => read(delimiter, true)))

  const fitting = readings.flatMap((reading) => {
    const header = headerIn(reading, options)
    return header === undefined ? [] : [{ reading, header }]
  })
  if (fitting.length === 0) throw noSuchColumn(file, readings, options)
  const [best = fitting[0], rival] = fitting
    .filter(({ header }) => header.cells.length > 1)
    .toSorted((a, b) => a.header.line - b.header.line)
  const { reading, header } = best
  if (rival?.header.line === header.line) {
    const both = `${quote(reading.delimiter)} or ${quote(rival.reading.delimiter)}`
    throw file.error(header.line, `the columns may be separated by ${both}. Say which with --delimiter.`)
  }
  if (headerLine === undefined) {
    checkRowsAbove(file, reading, header, key)
    const title = reading.records.find((record) => namesIn(record).length > 0 && !/^sep=/i.test(record.cells[0]))
    if (title !== header) file.note(header.line, 'this is taken as the header, and what stands above it is skipped.')
  }

  // If the header has a space after every delimiter, the rows' spaces there are layout too.
  const typed = (await read(reading.delimiter, false)).records.find(({ line }) => line === header.line)?.cells ?? []
  const padded =
    options.trim || (typed.length > 1 && typed.slice(1).every((cell) => /^ |^$/.test(cell)) && typed[1] !== '')
  return { delimiter: reading.delimiter, quotes, padded, firstLine: header.line, fenced: start.startsWith('```') }
}
