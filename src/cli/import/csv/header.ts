// Finds a table's header, and with it the delimiter: the header is the first line that has the key's column as a cell,
// which is true only with the right delimiter. If another line is an equally good candidate, the user is asked. If
// there is no such line, the header may be written as a comment, as loggers and NumPy write it. With --no-header, the
// first row takes the header's place.

import type { TextFile } from '../../input/text.ts'
import { quote } from '../../terminal.ts'
import type { KeyTemplate } from '../key-template.ts'
import { fold, listNames, namesMatching } from '../names.ts'
import { numberedNames, storedNames } from './columns.ts'
import { isRemark, type Line, markOf, WRAPPING } from './first-lines.ts'
import { type Comments, givenMarkOf, SPACED_COMMENT } from './records.ts'

/** A title or a comment may hold the very name of the key's column. But a header may start with a mark, as in `#code`. */
const isTitle = ({ cells: [first], names }: Line): boolean =>
  SPACED_COMMENT.test(first) || (names.length === 1 && first.trim() !== '')
const countWords = ({ names }: Line): number => names.filter((name) => /^[^\p{L}\d]*\p{L}/u.test(name)).length
const startsTable = ({ above, below }: Line): boolean => above?.names.length === 0 && Boolean(below?.names.length)
const folded = ({ names }: Line): string => names.map(fold).join()

const missingIn = (names: string[], key: KeyTemplate): string | undefined =>
  key.names.find((name) => namesMatching(name, names).length === 0)
const hasKey = (names: string[], key: KeyTemplate): boolean => missingIn(names, key) === undefined

function twoDelimiters(file: TextFile, one: Line, other: Line): Error {
  const both = `${quote(one.delimiter)} or ${quote(other.delimiter)}`
  return file.error(one.line, `the columns may be separated by ${both}. Choose one with --delimiter.`)
}

function noColumnIn(file: TextFile, { line }: Line, names: string[], key: KeyTemplate, flags: string): Error {
  const missing = missingIn(names, key) ?? key.names[0]
  const several =
    key.flag === '--key' && /[,+{]/.test(missing) ? ' For a key of several columns, use --key-template.' : ''
  const remedy = `Check ${key.flag}, or use ${flags}.${several}`
  return file.error(line, `there is no column ${quote(missing)}. The columns are: ${listNames(names)}. ${remedy}`)
}

function noSuchColumn(file: TextFile, lines: Line[], key: KeyTemplate): Error {
  const isPlain = (line: Line) => line.mark === undefined && !isRemark(line)
  const firstLine = lines.find((line) => line.names.length > 0 && isPlain(line))?.line ?? 1
  // A comment counts as a header only above rows of numbers that are as wide as it is.
  const mayBeHeader = (line: Line) =>
    isPlain(line) ||
    (line.mark !== undefined &&
      line.below?.cells.length === line.cells.length &&
      countWords(line.below) < countWords(line))
  const rank = (line: Line) => (mayBeHeader(line) ? line.cells.length : 0)
  const [likeliest] = lines
    .filter(({ line }) => line < firstLine + 10)
    .toSorted((a, b) => rank(b) - rank(a) || b.names.length - a.names.length)
  const flags = '--delimiter, --header-line or --no-header'
  if (likeliest !== undefined) return noColumnIn(file, likeliest, storedNames(likeliest.cells), key, flags)
  return new Error(
    `${file.name} has no header with a column ${quote(key.names[0])}. Check ${key.flag}, or use ${flags}.`,
  )
}

/** Refuses a header that may be a row of data, or a line of the preamble, which happens to hold the key's name. */
function checkHeader(file: TextFile, header: Line, candidates: Line[], key: KeyTemplate): void {
  const { above, line } = header
  const mayBeUnnamed = hasKey(header.names, key) ? '' : ' If there is no header, use --no-header.'
  const isRemarkAbove =
    above !== undefined && (isRemark(above) || (header.mark !== undefined && above.text[0] === header.mark[0]))
  if (above !== undefined && !isRemarkAbove && above.names.length >= header.names.length) {
    const doubt = `${quote(key.names[0])} is here, but line ${above.line} looks like a row of the same table (${listNames(above.names)}).`
    throw file.error(
      line,
      `${doubt} Check ${key.flag} or, if this is the header, use --header-line ${line}.${mayBeUnnamed}`,
    )
  }
  // A later line outranks it with more words, or with as many if it starts a table of its own.
  const alternative = candidates.find(
    (other) =>
      other.line > line &&
      other.mark === undefined &&
      !isTitle(other) &&
      (other.delimiter === header.delimiter || !other.text.includes(header.delimiter)) &&
      folded(other) !== folded(header) &&
      hasKey(other.names, key) &&
      countWords(other) + Number(startsTable(other)) > countWords(header),
  )
  if (alternative !== undefined) {
    const doubt = `the header may be here (${listNames(header.names)}) or on line ${alternative.line} (${listNames(alternative.names)}).`
    throw file.error(line, `${doubt} Use --header-line ${line} or --header-line ${alternative.line}.`)
  }
}

/**
 * Of the comments that name the key's columns, the header is the one as wide as the first row below it, and then the
 * last with the most words. Its mark is kept as part of the first name if it may belong there, as in `# of items`.
 */
function likeliestComment(comments: Line[], given: Comments): Line | undefined {
  const fitsRows = ({ cells, below }: Line) => {
    let row = below
    while (row !== undefined && (row.names.length === 0 || markOf(row, given) !== undefined)) row = row.below
    return Number(row?.cells.length === cells.length)
  }
  const isInBlock = ({ mark, above }: Line) => mark !== undefined && above?.text[0] === mark[0]
  const readsBest = (line: Line) => (line.mark === undefined ? 1 : isInBlock(line) ? 2 : 0)
  const isRepeat = (line: Line) => comments.some((other) => other.line < line.line && folded(other) === folded(line))
  return comments
    .filter((line) => !isRepeat(line))
    .toSorted(
      (a, b) =>
        fitsRows(b) - fitsRows(a) || countWords(b) - countWords(a) || b.line - a.line || readsBest(b) - readsBest(a),
    )[0]
}

interface HeaderOptions {
  key: KeyTemplate
  headerLine?: number
  comment?: Comments
}

/** `lines` has each line as each delimiter cuts it, and each comment both with its mark and without. */
export function findHeader(file: TextFile, lines: Line[], { key, headerLine, comment }: HeaderOptions): Line {
  const allowed = lines.filter(({ line }) => (headerLine ?? line) === line).toSorted((a, b) => a.line - b.line)
  const candidates = allowed.filter(({ names, cells }) => names.length > 0 && hasKey(storedNames(cells), key))
  if (candidates.length === 0) throw noSuchColumn(file, allowed, key)
  const wide = candidates.filter(({ cells }) => cells.length > 1)
  const isPlain = (line: Line) => line.mark === undefined
  // A single column shows no delimiter, and then the first is taken.
  const narrow = candidates.find(isPlain)
  const header =
    wide.find((line) => isPlain(line) && !isTitle(line)) ??
    likeliestComment(narrow === undefined || narrow.cells.length > 1 ? wide : wide.filter(isPlain), comment) ??
    narrow ??
    candidates[0]
  const otherReading = wide.find(
    (other) => other.line === header.line && other.mark === header.mark && other.delimiter !== header.delimiter,
  )
  if (otherReading !== undefined) throw twoDelimiters(file, header, otherReading)
  if (headerLine !== undefined) return header
  checkHeader(file, header, candidates, key)
  const top = lines.find(
    ({ text, delimiter, names }) => delimiter === header.delimiter && names.length > 0 && !/^"?sep=/i.test(text),
  )
  const remark = 'this is taken as the header, and the lines above it are skipped. If that is wrong, use --header-line.'
  if (top?.line !== header.line) file.note(header.line, remark)
  return header
}

/** How well a delimiter splits the lines that are likely to be rows. */
function fitOf(lines: Line[], comment: Comments) {
  const filled = lines.filter(
    ({ names, text }) => names.length > 0 && !WRAPPING.test(text) && givenMarkOf(text, comment) === undefined,
  )
  const rows = comment !== undefined || filled.every(isRemark) ? filled : filled.filter((line) => !isRemark(line))
  const cut = rows.filter(({ cells }) => cells.length > 1)
  // A tab is hardly ever part of a cell, so it wins even where its rows are ragged.
  const alike =
    cut[0]?.delimiter === '\t' ? Infinity : cut.filter(({ cells }) => cells.length === cut[0].cells.length).length
  return { first: rows.at(0), cut: cut.length, alike }
}

/**
 * Without a header, the delimiter is the one that splits the most rows. A tie goes to the one that gives the most rows
 * the same number of cells.
 */
export function findFirstRow(file: TextFile, readings: Line[][], key: KeyTemplate, comment: Comments): Line {
  const [best, alternative] = readings
    .map((lines) => fitOf(lines, comment))
    .sort((a, b) => b.cut - a.cut || b.alike - a.alike)
  const { first } = best
  if (first === undefined)
    throw new Error(`${file.name} has no row that can be read. Check --comment, or use --no-quotes.`)
  if (best.cut > 0 && alternative?.first && alternative.cut === best.cut && alternative.alike === best.alike) {
    throw twoDelimiters(file, first, alternative.first)
  }
  const names = numberedNames(first.cells.length)
  if (hasKey(names, key)) return first
  throw noColumnIn(file, first, names, key, '--delimiter or --comment')
}
