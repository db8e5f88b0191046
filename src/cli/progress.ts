// A progress line on standard error: rewritten in place on a terminal, and an occasional plain line in a log.
// Work that ends quickly shows nothing.

import { CLEAR_LINE, escapeControls } from './terminal.ts'

const TERMINAL_INTERVAL_MS = 100
const LOG_INTERVAL_MS = 5000

export class Progress {
  readonly #inPlace = process.stderr.isTTY === true
  #lastMs = performance.now()
  #showing = false

  /** Cheap to call often. A function is called only when its text is due. */
  update(text: string | (() => string)): void {
    const nowMs = performance.now()
    if (nowMs - this.#lastMs < (this.#inPlace ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS)) return
    this.#lastMs = nowMs
    const line = escapeControls(typeof text === 'string' ? text : text())
    // A line that wraps can't be erased by returning to its start.
    process.stderr.write(this.#inPlace ? CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1) : `${line}\n`)
    this.#showing = this.#inPlace
  }

  /** Erases the line. Call it before printing a result. */
  clear(): void {
    if (this.#showing) process.stderr.write(CLEAR_LINE)
    this.#showing = false
  }
}
