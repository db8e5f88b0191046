// Rows from CSV and TSV. Each becomes an object with the header's names, and each cell stays the text that was typed.

import { formatCount } from '../format.ts'
import type { TextFile } from '../input/text.ts'
import { quote } from '../terminal.ts'
import type { CsvOptions, Layout } from './csv-layout.ts'
import { type CsvRecord, readRecords } from './csv-records.ts'
import { ambiguousKey, listNames, namesMatching, type Row } from './row.ts'

const isBlank = (cell: string): boolean => cell.trim() === ''

/** Names the unnamed columns by their place, and numbers the repeats: a, a_2, column_3. */
function distinctNames(typed: string[]): string[] {
  const taken = new Set(typed)
  const uses = new Map<string, number>()
  return typed.map((given, column) => {
    const stem = given || `column_${column + 1}`
    let use = (uses.get(stem) ?? 0) + 1
    let name = use === 1 ? stem : `${stem}_${use}`
    while (name !== given && taken.has(name)) name = `${stem}_${++use}`
    if (given !== '') uses.set(stem, use)
    taken.add(name)
    return name
  })
}

class Header {
  readonly keyColumn: number
  /** Up to the last column that has a name. */
  readonly width: number
  /** As in the file, less the spaces around them. */
  readonly #typed: string[]
  /** Each column's `"name":`. Writing the JSON directly keeps the order of the columns, and any name is safe. */
  readonly #labels: string[]

  constructor(file: TextFile, { line, cells }: CsvRecord, key: string) {
    this.#typed = cells.map((cell) => cell.trim())
    this.width = this.#typed.findLastIndex((name) => name !== '') + 1
    const names = distinctNames(this.#typed)
    const renamed = names.filter((name, column) => this.#typed[column] !== '' && this.#typed[column] !== name)
    if (renamed.length > 0)
      file.note(line, `a column whose name repeats is stored with a number: ${listNames(renamed)}.`)
    const matches = namesMatching(key, names)
    if (matches.length !== 1) throw file.error(line, ambiguousKey(key, matches))
    this.keyColumn = names.indexOf(matches[0])
    this.#labels = names.map((name) => `${JSON.stringify(name)}:`)
  }

  hasRoomFor(cells: string[]): boolean {
    return cells.length <= this.#labels.length || cells.slice(this.#labels.length).every(isBlank)
  }

  /** As where files were joined, or a report starts a new page. */
  isRepeatedBy(cells: string[]): boolean {
    return this.width > 1 && this.#typed.every((name, column) => name === (cells[column] ?? '').trim())
  }

  toJson(cells: string[]): string {
    let json = ''
    for (let column = 0; column < this.#labels.length; column++) {
      const cell = cells[column] ?? ''
      // A column with no name and no content is only a delimiter too many.
      if (cell !== '' || this.#typed[column] !== '') json += `,${this.#labels[column]}${JSON.stringify(cell)}`
    }
    return `{${json.slice(1)}}`
  }
}

export async function* readCsv(
  file: TextFile,
  chunks: AsyncIterable<string>,
  layout: Layout,
  options: CsvOptions,
): AsyncGenerator<Row> {
  let header: Header | undefined

  let last: Row | undefined
  const short = { rows: 0, firstLine: 0 }
  for await (const records of readRecords(file, chunks, layout)) {
    for (const { line, cells } of records) {
      if (header === undefined) {
        header = new Header(file, { line, cells }, options.key)
        continue
      }
      if (cells.every(isBlank) || header.isRepeatedBy(cells) || (layout.fenced && cells.join() === '```')) continue
      if (!header.hasRoomFor(cells)) {
        const problem = `this row has ${cells.length} cells, but the header on line ${layout.firstLine} names ${header.width}.`
        const remedy = `Put quotes around a cell that has ${quote(layout.delimiter)} in it, or give --delimiter or --header-line.`
        throw file.error(line, `${problem} ${remedy}`)
      }
      if (cells.length < header.width && short.rows++ === 0) short.firstLine = line
      const json = header.toJson(options.trim ? cells.map((cell) => cell.trim()) : cells)
      last = { line, key: (cells[header.keyColumn] ?? '').trim(), json }
      yield last
    }
  }
  if (short.rows > 0) {
    const rows = formatCount(short.rows, 'such row')
    file.note(
      short.firstLine,
      `this row has fewer cells than the header (${rows} in all). Missing cells are stored as "".`,
    )
  }
  if (last !== undefined && /^(grand )?totals?:?$/i.test(last.key)) {
    file.note(last.line, `the last row looks like totals. It is stored like any other, under ${quote(last.key)}.`)
  }
}
