// Collects warnings about lines that may have been misread. Many lines with the same warning get one note, which names
// the first of them.

import { formatNumber } from '../format.ts'
import type { TextFile } from './text.ts'

export class Doubts {
  readonly #found = new Map<string, { firstLine: number; count: number }>()

  add(line: number, remark: string): void {
    const found = this.#found.get(remark) ?? { firstLine: line, count: 0 }
    found.count++
    this.#found.set(remark, found)
  }

  count(remark: string): number {
    return this.#found.get(remark)?.count ?? 0
  }

  dismiss(remark: string): void {
    this.#found.delete(remark)
  }

  note(file: TextFile): void {
    for (const [remark, { firstLine, count }] of this.#found) {
      file.note(firstLine, count === 1 ? remark : `${remark} There are ${formatNumber(count)} such lines.`)
    }
  }
}
