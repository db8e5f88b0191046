// What the demo and the labs share on a terminal: bars, wrapped prose, and a word on where the keys came from.

import { type KeyOrigin, MAX_KEY_BYTES } from '../../lab/keys.ts'
import { formatCount, formatNumber } from '../format.ts'
import { note } from '../terminal.ts'

export const SCREEN_COLUMNS = 80
const EIGHTHS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉']

/** A bar for a share from 0 to 1. Anything above zero shows. */
export function bar(share: number, width: number): string {
  const eighths = share > 0 ? Math.max(1, Math.round(share * width * 8)) : 0
  return ('█'.repeat(eighths >> 3) + EIGHTHS[eighths & 7]).padEnd(width)
}

export function wrap(text: string, width = SCREEN_COLUMNS): string {
  const lines: string[] = []
  for (const word of text.split(' ')) {
    const last = lines.at(-1)
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`
    else lines.push(word)
  }
  return lines.join('\n')
}

/** Tells the user if their keys were not used just as they were given. */
export function noteKeyChanges({ given, variants, tooLong }: KeyOrigin): void {
  if (tooLong > 0) note(`Left out ${formatCount(tooLong, 'key')} of more than ${MAX_KEY_BYTES} bytes.`)
  if (variants > 0) {
    note(`Added ${formatNumber(variants)} numbered copies (key#2, key#3, ...) to your ${formatCount(given, 'key')}.`)
  }
}
