// Works out from the start of a file how its table is laid out: the delimiter, the header, and spaces that are padding.

import type { TextFile } from '../../input/text.ts'
import { type Line, readLines, WRAPPING } from './first-lines.ts'
import { findFirstRow, findHeader } from './header.ts'
import type { Dialect } from './records.ts'

export interface CsvOptions {
  key: string
  delimiter?: string
  header?: boolean
  headerLine?: number
  comment?: string
  quotes: boolean
  trim?: boolean
}

/** Its first line is the header's, if there is one. */
export interface Layout extends Dialect {
  header: string[] | null
  /** The number of cells in the header, or else in the first row. */
  width: number
  /** Whether the table was copied with the fence of a Markdown code block. */
  fenced: boolean
}

const DELIMITERS = [',', '\t', ';', '|']

/** If the first line has a space after every delimiter, the rows' spaces there are layout too. */
function isPadded({ text, delimiter }: Line): boolean {
  const [, ...later] = text
    .replace(/"[^"]*"/g, '""')
    .replace(/[\r\n]+$/, '')
    .split(delimiter)
  return Boolean(later[0]) && later.every((cell) => /^ |^$/.test(cell))
}

export async function findLayout(file: TextFile, start: string, options: CsvOptions): Promise<Layout> {
  const { quotes, headerLine } = options
  const hasHeader = options.header !== false
  const given = options.delimiter ?? /^"?sep=([^"\r\n])"?[\r\n]/i.exec(start)?.[1]
  const prefersTabs = /\.(tsv|tab)(\.gz)?$/i.test(file.name)
  const delimiters = given ? [given] : [...new Set(prefersTabs ? ['\t', ...DELIMITERS] : DELIMITERS)]
  const dialect = { quotes, padded: true, firstLine: headerLine ?? 1 }
  const readings = await Promise.all(delimiters.map((delimiter) => readLines(file, start, { ...dialect, delimiter })))
  const first = hasHeader
    ? findHeader(file, readings.flat(), options.key, headerLine)
    : findFirstRow(file, readings, options.key, options.comment)
  const { delimiter, line, cells } = first
  const padded = options.trim || isPadded(first)
  const firstLine = hasHeader ? line : WRAPPING.test(start) ? 2 : 1
  return {
    delimiter,
    quotes,
    padded,
    firstLine,
    header: hasHeader ? cells : null,
    width: cells.length,
    fenced: start.startsWith('```'),
  }
}
