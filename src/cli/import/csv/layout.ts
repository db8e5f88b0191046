// Works out from the start of a file how its table is laid out: the delimiter, the header, and spaces that are padding.

import type { TextFile } from '../../input/text.ts'
import { quote } from '../../terminal.ts'
import { listNames, namesMatching } from '../row.ts'
import { numberedNames } from './columns.ts'
import { findHeader } from './header.ts'
import type { Dialect } from './records.ts'
import { isRemark, type Line, readLines, twoDelimiters, WRAPPING } from './start.ts'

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

export function isGivenComment(text: string, comment: string | undefined): boolean {
  return comment !== undefined && comment !== 'none' && text.startsWith(comment)
}

/** How well a delimiter cuts the lines that are likely to be rows. */
function fitOf(lines: Line[], comment: string | undefined) {
  const filled = lines.filter(
    ({ names, text }) => names.length > 0 && !WRAPPING.test(text) && !isGivenComment(text, comment),
  )
  const rows = comment !== undefined || filled.every(isRemark) ? filled : filled.filter((line) => !isRemark(line))
  const cut = rows.filter(({ cells }) => cells.length > 1)
  // A tab is hardly ever part of a cell, so it wins even where its rows are ragged.
  const alike =
    cut[0]?.delimiter === '\t' ? Infinity : cut.filter(({ cells }) => cells.length === cut[0].cells.length).length
  return { first: rows.at(0), cut: cut.length, alike }
}

/** Without a header, the delimiter is the one that cuts the most rows, and then the most into as many cells. */
function findFirstRow(file: TextFile, readings: Line[][], { key, comment }: CsvOptions): Line {
  const [best, rival] = readings
    .map((lines) => fitOf(lines, comment))
    .sort((a, b) => b.cut - a.cut || b.alike - a.alike)
  const { first } = best
  if (first === undefined)
    throw new Error(`${file.name} has no row that can be read. Check --comment, or give --no-quotes.`)
  if (best.cut > 0 && rival?.first && rival.cut === best.cut && rival.alike === best.alike) {
    throw twoDelimiters(file, first, rival.first)
  }
  const names = numberedNames(first.cells.length)
  if (namesMatching(key, names).length > 0) return first
  const problem = `there is no column ${quote(key)}. The columns are: ${listNames(names)}.`
  throw file.error(first.line, `${problem} Check --key, or give --delimiter or --comment.`)
}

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
    : findFirstRow(file, readings, options)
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
