// Everything the command says goes through here. A store or a file can hold characters that move the cursor, retitle
// the window or reorder a line, so they are written as visible escapes.

import { once } from 'node:events'

/** C0, DEL and C1, the line and paragraph separators, and the marks that change the direction of text. */
const CONTROLS = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }
export const QUOTED_CHARACTERS = 60

/** Spelled as in JSON, so that escaping a JSON text keeps its meaning. */
function escapeControl(character: string): string {
  return SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
}

/** Makes a user's data safe to show, on one line. */
export function escapeControls(text: string): string {
  return text.replace(CONTROLS, escapeControl)
}

/** Like `escapeControls`, but keeps line feeds. */
export function escapeLines(text: string): string {
  return text.replace(CONTROLS, (character) => (character === '\n' ? character : escapeControl(character)))
}

/** Backslashes, and what would make an escape of the last: an escape's own letters, or something that is escaped. */
const BACKSLASHES = new RegExp(String.raw`(\\+)([nrt]|x[\da-f]{2}|u[\da-f]{4}|\p{Cs}|${CONTROLS.source})?`, 'gu')

/**
 * Doubles the backslashes that could be taken for part of an escape, so that no two texts are shown alike.
 * Others stay single, as in `C:\data`. A lone surrogate counts as a character that is about to be escaped.
 */
export function escapeBackslashes(text: string): string {
  return text.replace(BACKSLASHES, (all, backslashes, next) => (next === undefined ? all : backslashes + all))
}

/** Cuts a text short after so many characters, and never inside one. */
export function shorten(text: string, length: number): string {
  const characters = [...text.slice(0, 2 * length + 1)]
  return characters.length > length ? `${characters.slice(0, length).join('')}…` : text
}

/** A user's data inside a message: quoted, escaped, and cut short if it is long. */
export function quote(text: string): string {
  return escapeControls(JSON.stringify(shorten(text, QUOTED_CHARACTERS)))
}

/** An argument as a shell needs it, for a command that the user is told to run. */
export function shellWord(text: string): string {
  if (/^[\w./:][\w./:-]*$/.test(text)) return text
  return process.platform === 'win32' ? `"${text}"` : `'${text.replaceAll("'", "'\\''")}'`
}

/** An error's message, then those of its causes: a failed open keeps its reason there. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error)
  // Only data makes the command recurse.
  if (error instanceof RangeError && error.message.includes('call stack')) return 'the data is nested too deeply'
  const cause = error.cause === undefined ? '' : describeError(error.cause)
  return error.message.includes(cause) ? error.message : `${error.message}: ${cause}`
}

/** Writes a result, of one line or several, to standard output. */
export function print(text = ''): void {
  process.stdout.write(`${escapeLines(text)}\n`)
}

/** Writes what `--json` asks for: one indented document. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2))
}

/** Writes a command's result: as it is for `--json`, and otherwise as `toText` words it. */
export function report<T>(flags: { json?: boolean }, result: T, toText: (result: T) => string): void {
  if (flags.json) printJson(result)
  else print(toText(result))
}

/** Writes to standard output as it is, and waits for a slow reader, so that a long output needs no more memory. */
export async function write(data: string | Uint8Array): Promise<void> {
  if (!process.stdout.write(data)) await once(process.stdout, 'drain')
}

/** Returns to the start of the line and erases it. */
export const CLEAR_LINE = '\r\x1b[K'

/** Writes a remark or an error to standard error, over the progress line if one is showing. */
export function note(text: string): void {
  process.stderr.write(`${process.stderr.isTTY ? CLEAR_LINE : ''}${escapeLines(text)}\n`)
}
