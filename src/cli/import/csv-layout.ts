// Works out a table's delimiter and header from the start of its file. One clue settles both: the header is the first
// row that has the key's column as a cell, and only the right delimiter makes it one.

import { COMMENT_MARK, type TextFile } from '../input/text.ts'
import { quote } from '../terminal.ts'
import { numberedNames, storedNames } from './csv-columns.ts'
import { type CsvRecord, type Dialect, readRecords, SPACED_COMMENT } from './csv-records.ts'
import { fold, listNames, namesMatching } from './row.ts'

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

/** A line of the file's start, as one delimiter cuts it. */
interface Line extends CsvRecord {
  delimiter: string
  /** The cells that aren't blank. */
  names: string[]
  above?: Line
  below?: Line
}

const DELIMITERS = [',', '\t', ';', '|']
/** The most lines that may stand above a header which no flag points to. */
const SEARCHED_LINES = 200
/** Excel's line that names the delimiter, or the fence of a Markdown code block. */
const WRAPPING = /^("?sep=|```)/i

/** A lone # before other cells is the name of a column of numbers. */
const isRemark = ({ cells: [first], names }: Line): boolean =>
  WRAPPING.test(first) || (COMMENT_MARK.test(first) && (first !== '#' || names.length === 1))
/** A title or a comment may hold the very name of the key's column. But a header may start with a mark, as in `#code`. */
const isTitle = ({ cells: [first], names }: Line): boolean =>
  SPACED_COMMENT.test(first) || (names.length === 1 && first.trim() !== '')
const countWords = ({ names }: Line): number => names.filter((name) => /^[^\p{L}\d]*\p{L}/u.test(name)).length
const startsTable = ({ above, below }: Line): boolean => above?.names.length === 0 && Boolean(below?.names.length)
const folded = ({ names }: Line): string => names.map(fold).join()

async function readLines(file: TextFile, start: string, dialect: Dialect): Promise<Line[]> {
  const lines: Line[] = []
  const text = start.split(/(?<=\n|\r(?!\n))/, dialect.firstLine + SEARCHED_LINES).join('')
  try {
    for await (const records of readRecords(file, [text], dialect)) {
      for (const record of records) {
        const names = record.cells.map((cell) => cell.trim()).filter((cell) => cell !== '')
        lines.push({ ...record, delimiter: dialect.delimiter, names })
      }
    }
  } catch {
    // The start may end inside a quote. A real fault is met again when the rows are read.
  }
  return lines.map((line, i) => Object.assign(line, { above: lines[i - 1], below: lines[i + 1] }))
}

function twoDelimiters(file: TextFile, one: Line, other: Line): Error {
  const both = `${quote(one.delimiter)} or ${quote(other.delimiter)}`
  return file.error(one.line, `the columns may be separated by ${both}. Say which with --delimiter.`)
}

function noSuchColumn(file: TextFile, lines: Line[], key: string): Error {
  const rank = (line: Line) => (isRemark(line) ? 0 : line.cells.length)
  const firstLine = lines.find((line) => line.names.length > 0 && !isRemark(line))?.line ?? 1
  const [likeliest] = lines
    .filter(({ line }) => line < firstLine + 10)
    .toSorted((a, b) => rank(b) - rank(a) || b.names.length - a.names.length)
  const remedy = 'Check --key, or give --delimiter, --header-line or --no-header.'
  if (likeliest === undefined) return new Error(`${file.name} has no header with a column ${quote(key)}. ${remedy}`)
  const columns = listNames(storedNames(likeliest.cells))
  return file.error(likeliest.line, `there is no column ${quote(key)}. The columns are: ${columns}. ${remedy}`)
}

/** Refuses a header that may be a row of data, or a line of the preamble, which happens to hold the key's name. */
function checkHeader(file: TextFile, header: Line, candidates: Line[], key: string): void {
  const { above, line } = header
  const mayBeUnnamed = namesMatching(key, header.names).length === 0 ? ' If there is no header, give --no-header.' : ''
  if (above !== undefined && !isRemark(above) && above.names.length >= header.names.length) {
    const doubt = `${quote(key)} is here, but line ${above.line} looks like a row of the same table (${listNames(above.names)}).`
    throw file.error(line, `${doubt} Check --key or, if this is the header, give --header-line ${line}.${mayBeUnnamed}`)
  }
  // A later line outranks it with more words, or with as many if it starts a table of its own.
  const rival = candidates.find(
    (other) =>
      other.line > line &&
      !isTitle(other) &&
      folded(other) !== folded(header) &&
      namesMatching(key, other.names).length > 0 &&
      countWords(other) + Number(startsTable(other)) > countWords(header),
  )
  if (rival !== undefined) {
    const doubt = `the header may be here (${listNames(header.names)}) or on line ${rival.line} (${listNames(rival.names)}).`
    throw file.error(line, `${doubt} Give --header-line ${line} or --header-line ${rival.line}.`)
  }
}

function findHeader(file: TextFile, lines: Line[], { key, headerLine }: CsvOptions): Line {
  const allowed = lines.filter(({ line }) => (headerLine ?? line) === line).toSorted((a, b) => a.line - b.line)
  const candidates = allowed.filter(
    ({ names, cells }) => names.length > 0 && namesMatching(key, storedNames(cells)).length > 0,
  )
  if (candidates.length === 0) throw noSuchColumn(file, allowed, key)
  const wide = candidates.filter(({ cells }) => cells.length > 1)
  // A single column shows no delimiter, and then the first is taken.
  const header = wide.find((line) => !isTitle(line)) ?? wide[0] ?? candidates[0]
  const twin = wide.find((other) => other !== header && other.line === header.line)
  if (twin !== undefined) throw twoDelimiters(file, header, twin)
  if (headerLine === undefined) {
    checkHeader(file, header, candidates, key)
    if (
      lines.some(
        ({ line, names, text, delimiter }) =>
          delimiter === header.delimiter && line < header.line && names.length > 0 && !/^"?sep=/i.test(text),
      )
    ) {
      file.note(
        header.line,
        'this is taken as the header, and what stands above it is skipped. If not, give --header-line.',
      )
    }
  }
  return header
}

/** Without a header, the delimiter is the one that cuts the most rows, and then the most alike. */
function findFirstRow(file: TextFile, readings: Line[][], { key, comment }: CsvOptions): Line {
  const isSkipped = (line: Line) =>
    line.names.length === 0 ||
    WRAPPING.test(line.text) ||
    (comment !== undefined && comment !== 'none' && line.text.startsWith(comment))
  const [best, rival] = readings
    .map((lines) => {
      const all = lines.filter((line) => !isSkipped(line))
      const rows = comment === undefined && !all.every(isRemark) ? all.filter((line) => !isRemark(line)) : all
      const cut = rows.filter(({ cells }) => cells.length > 1)
      const alike = cut.filter(({ cells }) => cells.length === cut[0].cells.length)
      return { first: rows.at(0), score: cut.length * SEARCHED_LINES + alike.length }
    })
    .toSorted((a, b) => b.score - a.score)
  if (best.first === undefined)
    throw new Error(`${file.name} has no first row that can be read. Check its quotes, or give --no-quotes.`)
  // A tab is hardly ever part of a cell.
  if (best.score > 0 && rival?.first && rival.score === best.score && best.first.delimiter !== '\t')
    throw twoDelimiters(file, best.first, rival.first)
  const names = numberedNames(best.first.cells.length)
  if (namesMatching(key, names).length === 0) {
    throw file.error(
      best.first.line,
      `there is no column ${quote(key)}. The columns are: ${listNames(names)}. Check --key, or give --delimiter.`,
    )
  }
  return best.first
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
  const prefersTabs = /\.(tsv|tab)(\.gz)?$/i.test(file.name) || (!hasHeader && start.includes('\t'))
  const delimiters = given ? [given] : [...new Set(prefersTabs ? ['\t', ...DELIMITERS] : DELIMITERS)]
  const dialect = { quotes, padded: true, firstLine: headerLine ?? 1 }
  const readings = await Promise.all(delimiters.map((delimiter) => readLines(file, start, { ...dialect, delimiter })))
  const first = hasHeader ? findHeader(file, readings.flat(), options) : findFirstRow(file, readings, options)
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
