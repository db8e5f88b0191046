// What a migration says about a damaged file: what is wrong with it, and what that means for the copy.

import { quoteBytes } from '../encodings/encodings.ts'
import type { LiveTable } from './manifest.ts'

export interface Damage {
  file: string
  message: string
  /** What may be wrong in a salvaged copy because of it, or null if nothing is. */
  loss: string | null
}

export const LOST_EDITS =
  "It can't be known for certain which files were live, so keys may be missing, and deleted keys may have reappeared."

/** `range` bounds the keys that were written, if they are known. */
export function lostWrites(range?: LiveTable): string {
  const keys = range ? `Keys from ${quoteBytes(range.smallest)} to ${quoteBytes(range.largest)}` : 'Any keys'
  return `${keys} may be missing or out of date, and it can't be known whether deleted keys have reappeared.`
}

export function describeDamage({ file, message, loss }: Damage): string {
  return `${file}: ${message}. ${loss ?? 'This loses no data.'}`
}
