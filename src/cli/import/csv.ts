// Rows from CSV and TSV. Each becomes an object with the header's names, and each cell stays the text that was typed.
//
// Not every line below a header is a row. One that can't be is skipped. One that may not be is stored, since a note
// loses nothing, and the note names the line and the flag that settles it.

import { COMMENT_MARK, LINE_END, Oddity, type TextFile } from '../input/text.ts'
import { describeError, quote } from '../terminal.ts'
import { Columns, isBlank, numberedNames } from './csv-columns.ts'
import type { CsvOptions, Layout } from './csv-layout.ts'
import { type CsvRecord, readRecords, SPACED_COMMENT } from './csv-records.ts'
import { listNames, type Row } from './row.ts'

/** The fence of a Markdown code block, and what Postgres puts after a table. */
const END_OF_TABLE = /^(```|\\\.|\(\d+ rows?\))$/
/** A line drawn under the header, as by Markdown and by the shells of databases. */
const RULER = /^(?=.*[-=]{3})[-=+:|,;\s]+$/

class Table {
  readonly #file: TextFile
  readonly #layout: Layout
  readonly #options: CsvOptions
  readonly #columns: Columns
  readonly #odd = {
    comments: new Oddity(),
    marked: new Oddity(),
    headers: new Oddity(),
    swallowing: new Oddity(),
    short: new Oddity(),
    long: new Oddity(),
  }
  #rows = 0
  #last: CsvRecord | undefined

  constructor(file: TextFile, layout: Layout, options: CsvOptions) {
    this.#file = file
    this.#layout = layout
    this.#options = options
    try {
      this.#columns = new Columns(layout.header ?? numberedNames(layout.width), options.key)
    } catch (error) {
      throw file.error(layout.firstLine, describeError(error))
    }
    const { renamed } = this.#columns
    if (renamed.length > 0)
      file.note(layout.firstLine, `a column whose name repeats is stored with a number: ${listNames(renamed)}.`)
  }

  /** Null if the record is not a row. */
  toRow(record: CsvRecord): Row | null {
    const { line, cells } = record
    if (this.#isLayout(record) || this.#isComment(record) || this.#isHeader(record)) return null
    this.#checkWidth(record)
    if (this.#swallowsRows(record)) this.#odd.swallowing.add(line)
    this.#rows++
    this.#last = record
    const json = this.#columns.toJson(this.#options.trim ? cells.map((cell) => cell.trim()) : cells)
    return { line, key: (cells[this.#columns.keyColumn] ?? '').trim(), json }
  }

  end(): void {
    const file = this.#file
    const { comments, marked, headers, swallowing, short, long } = this.#odd
    const model = this.#layout.header === null ? 'the first row' : 'the header'
    if (this.#rows === 0 && comments.count > 0) {
      throw new Error(`${file.name} has only comments below its header. If they are rows, give --comment none.`)
    }
    if (this.#rows === 0)
      file.note(this.#layout.firstLine, 'no row follows this header. If it is a row, give --no-header.')
    comments.note(file, 'this is skipped as a comment', 'If it is a row, give --comment none.')
    // Where every row starts with the mark, as with colours, it is data.
    if (marked.count < this.#rows)
      marked.note(
        file,
        'this may be a comment',
        "It is stored as a row. To skip such lines, give their mark, as in --comment '#'.",
      )
    headers.note(
      file,
      "this has the name of the key's column",
      'It is stored as a row. If it is the real header, give --header-line.',
    )
    swallowing.note(
      file,
      'a quoted cell runs over lines that look like rows',
      'If quotes mean nothing in this file, give --no-quotes.',
    )
    short.note(
      file,
      `this row has fewer cells than ${model}`,
      'Missing cells are stored as "". To skip lines that are not rows, give --comment with their start.',
    )
    long.note(file, `this row has more cells than ${model}`, 'If they were cut wrongly, give --delimiter.')
    this.#noteFooter()
  }

  #isLayout({ line, cells, text }: CsvRecord): boolean {
    if (cells.every(isBlank)) return true
    if (this.#layout.header !== null && line === this.#layout.firstLine + 1 && RULER.test(text)) return true
    // In a single column, any text can be a row.
    return cells.length === 1 && (this.#columns.width > 1 || this.#layout.fenced) && END_OF_TABLE.test(text.trim())
  }

  #isComment({ line, cells, text }: CsvRecord): boolean {
    const { comment } = this.#options
    if (comment !== undefined) return comment !== 'none' && text.startsWith(comment)
    if (!COMMENT_MARK.test(text)) return false
    const misfits = cells.length < this.#columns.width || !this.#columns.hasRoomFor(cells)
    const isSure = misfits && (cells.length === 1 || SPACED_COMMENT.test(cells[0]))
    this.#odd[isSure ? 'comments' : 'marked'].add(line)
    return isSure
  }

  #isHeader({ line, cells }: CsvRecord): boolean {
    const { header, firstLine } = this.#layout
    const likeness = header === null ? 'none' : this.#columns.likenessOf(cells)
    if (likeness === 'same') return true
    if (likeness === 'none' || this.#options.headerLine !== undefined) return false
    if (likeness === 'most names') {
      const problem = `this looks like the header of another file, with other columns than on line ${firstLine}.`
      throw this.#file.error(
        line,
        `${problem} Import each file by itself or, if this is a row, give --header-line ${firstLine}.`,
      )
    }
    this.#odd.headers.add(line)
    return false
  }

  #checkWidth({ line, cells }: CsvRecord): void {
    const { header, firstLine, delimiter } = this.#layout
    const { width } = this.#columns
    if (cells.length < width) this.#odd.short.add(line)
    if (this.#columns.hasRoomFor(cells)) return
    if (header !== null) {
      const problem = `this row has ${cells.length} cells, but the header on line ${firstLine} names ${width}.`
      const remedy = `Put quotes around a cell that has ${quote(delimiter)} in it, or give --delimiter or --header-line.`
      throw this.#file.error(line, `${problem} ${remedy}`)
    }
    this.#odd.long.add(line)
  }

  /** Two stray quotes, as in `"Untitled` and a later `12"`, make one valid cell of all the rows between them. */
  #swallowsRows({ text, breaks }: CsvRecord): boolean {
    if (breaks === 0) return false
    const lines = text.split(LINE_END).filter((line) => !isBlank(line))
    const full = lines.filter((line) => line.split(this.#layout.delimiter).length >= this.#columns.width)
    return full.length > lines.length / 2
  }

  #noteFooter(): void {
    if (this.#last === undefined) return
    const { line, cells } = this.#last
    const key = (cells[this.#columns.keyColumn] ?? '').trim()
    const isLone =
      this.#rows > 1 &&
      cells.length > 1 &&
      this.#columns.width > 1 &&
      /\w\W* \w/.test(key) &&
      cells.slice(1).every(isBlank)
    const kind = /^(grand )?totals?:?$/i.test(key) ? 'totals' : isLone ? 'a footnote' : null
    if (kind === null) return
    const outcome = `It is stored like any other, under ${quote(key)}. To skip it, give --comment with its start.`
    this.#file.note(line, `the last row looks like ${kind}. ${outcome}`)
  }
}

export async function* readCsv(
  file: TextFile,
  chunks: AsyncIterable<string>,
  layout: Layout,
  options: CsvOptions,
): AsyncGenerator<Row> {
  const table = new Table(file, layout, options)
  for await (const records of readRecords(file, chunks, layout)) {
    for (const record of records) {
      const row = layout.header !== null && record.line === layout.firstLine ? null : table.toRow(record)
      if (row !== null) yield row
    }
  }
  table.end()
}
