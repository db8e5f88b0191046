// Works out from the start of a file how its table is laid out: the delimiter, the header, and spaces that are padding.

import type { TextFile } from '../../input/text.ts'
import type { KeyTemplate } from '../key-template.ts'
import { type Line, readLines, uncomment, WRAPPING } from './first-lines.ts'
import { findFirstRow, findHeader } from './header.ts'
import type { Comments, Dialect } from './records.ts'

export interface CsvOptions {
  key: KeyTemplate
  delimiter?: string
  header?: boolean
  headerLine?: number
  comment?: Comments
  quotes: boolean
  trim?: boolean
}

/** Its first line is the header's, if there is one. */
export interface Layout extends Dialect {
  header: string[] | null
  /** What stands before the header's first name, if the header is written as a comment. */
  headerMark: string | undefined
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
  const lines = readings.flat()
  const first = hasHeader
    ? findHeader(file, [...lines, ...(await uncomment(file, lines, dialect, options.comment))], options)
    : findFirstRow(file, readings, options.key, options.comment)
  const { delimiter, line, cells } = first
  // `--key a,b` fits the header `a,b` if it is cut at tabs, but is more likely meant as a key of two columns.
  if (
    hasHeader &&
    cells.length === 1 &&
    lines.some((other) => other.line === line && other.cells.length > 1 && !other.text.includes('"'))
  ) {
    file.note(line, 'this is read as one column, so each key is a whole line. To join columns, use --key-template.')
  }
  const padded = options.trim || isPadded(first)
  const firstLine = hasHeader ? line : WRAPPING.test(start) ? 2 : 1
  return {
    delimiter,
    quotes,
    padded,
    firstLine,
    header: hasHeader ? cells : null,
    headerMark: first.mark,
    width: cells.length,
    fenced: start.startsWith('```'),
  }
}
