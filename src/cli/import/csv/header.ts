// Finds a table's header. One clue settles the delimiter too: the header is the first line that has the key's column
// as a cell, and only the right delimiter makes it one. Where another line has as good a claim, the user is asked.
// With --no-header, the first row takes the header's place.

import type { TextFile } from '../../input/text.ts'
import { quote } from '../../terminal.ts'
import { fold, listNames, namesMatching } from '../names.ts'
import { numberedNames, storedNames } from './columns.ts'
import { isRemark, type Line, WRAPPING } from './first-lines.ts'
import { isGivenComment, SPACED_COMMENT } from './records.ts'

/** A title or a comment may hold the very name of the key's column. But a header may start with a mark, as in `#code`. */
const isTitle = ({ cells: [first], names }: Line): boolean =>
  SPACED_COMMENT.test(first) || (names.length === 1 && first.trim() !== '')
const countWords = ({ names }: Line): number => names.filter((name) => /^[^\p{L}\d]*\p{L}/u.test(name)).length
const startsTable = ({ above, below }: Line): boolean => above?.names.length === 0 && Boolean(below?.names.length)
const folded = ({ names }: Line): string => names.map(fold).join()

function twoDelimiters(file: TextFile, one: Line, other: Line): Error {
  const both = `${quote(one.delimiter)} or ${quote(other.delimiter)}`
  return file.error(one.line, `the columns may be separated by ${both}. Say which with --delimiter.`)
}

function noColumnIn(file: TextFile, { line }: Line, names: string[], key: string, remedy: string): Error {
  return file.error(line, `there is no column ${quote(key)}. The columns are: ${listNames(names)}. ${remedy}`)
}

function noSuchColumn(file: TextFile, lines: Line[], key: string): Error {
  const rank = (line: Line) => (isRemark(line) ? 0 : line.cells.length)
  const firstLine = lines.find((line) => line.names.length > 0 && !isRemark(line))?.line ?? 1
  const [likeliest] = lines
    .filter(({ line }) => line < firstLine + 10)
    .toSorted((a, b) => rank(b) - rank(a) || b.names.length - a.names.length)
  const remedy = 'Check --key, or give --delimiter, --header-line or --no-header.'
  if (likeliest === undefined) return new Error(`${file.name} has no header with a column ${quote(key)}. ${remedy}`)
  return noColumnIn(file, likeliest, storedNames(likeliest.cells), key, remedy)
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
      (other.delimiter === header.delimiter || !other.text.includes(header.delimiter)) &&
      folded(other) !== folded(header) &&
      namesMatching(key, other.names).length > 0 &&
      countWords(other) + Number(startsTable(other)) > countWords(header),
  )
  if (rival !== undefined) {
    const doubt = `the header may be here (${listNames(header.names)}) or on line ${rival.line} (${listNames(rival.names)}).`
    throw file.error(line, `${doubt} Give --header-line ${line} or --header-line ${rival.line}.`)
  }
}

export function findHeader(file: TextFile, lines: Line[], key: string, headerLine?: number): Line {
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
  if (headerLine !== undefined) return header
  checkHeader(file, header, candidates, key)
  const top = lines.find(
    ({ text, delimiter, names }) => delimiter === header.delimiter && names.length > 0 && !/^"?sep=/i.test(text),
  )
  const remark = 'this is taken as the header, and what stands above it is skipped. If not, give --header-line.'
  if (top !== header) file.note(header.line, remark)
  return header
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
export function findFirstRow(file: TextFile, readings: Line[][], key: string, comment?: string): Line {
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
  throw noColumnIn(file, first, names, key, 'Check --key, or give --delimiter or --comment.')
}
