// The one guess at an encoding: a file that isn't UTF-8, and looks like Western European text, is read as Windows-1252,
// as Excel saves it. Other code pages can pass for that one, so the user is shown a word that tells each apart.

import { isAscii } from 'node:buffer'
import { quote } from '../terminal.ts'
import { type Decoded, type Decoder, decodeUtf8, strictDecoder, wordAt } from './decoders.ts'

/** Western words have a letter or two with an accent. Other code pages, read as 1252, give runs of them and of signs. */
const NOT_WESTERN = /[^\0-\x7f]{4}|[\x80-\x9f]|[^\0-\x7f]{2}(?<![\p{L}\s«»“”„‘’…–—°€]{2})|\p{L}[¹³¼¾¿¡£¥±¶]\p{L}/u
/** What a character of UTF-8 looks like in 1252: Ã© for é, â€™ for ’. */
const MISREAD_UTF8 = /[ÂÃ][\xa0-\xbf]|â€/
const DOUBTFUL = new RegExp(`${NOT_WESTERN.source}|${MISREAD_UTF8.source}`, 'u')
/** Central European, Turkish and Baltic. */
const LOOKALIKES = ['windows-1250', 'windows-1254', 'windows-1257']

const decodeAs = (encoding: string, bytes: Buffer): string => strictDecoder(encoding)(bytes, true).text

export function utf8OrWestern(): Decoder {
  let state: 'ascii' | 'utf-8' | 'western' = 'ascii'
  const unshown = new Set(LOOKALIKES)

  /** For each lookalike not yet shown, the first word that it reads differently. All have one byte per character. */
  function differences(bytes: Buffer, text: string): { at: number; words: string }[] {
    return [...unshown].flatMap((encoding) => {
      const other = decodeAs(encoding, bytes)
      if (other === text) return []
      unshown.delete(encoding)
      let at = 0
      while (other[at] === text[at]) at++
      return { at, words: `${quote(wordAt(text, at))} (in ${encoding}, ${quote(wordAt(other, at))})` }
    })
  }

  function asWestern(bytes: Buffer): Decoded {
    const text = decodeAs('windows-1252', bytes)
    const at = text.search(DOUBTFUL)
    if (at !== -1) return { text, fault: { at, problem: 'does not look like Windows-1252' } }
    const shown = differences(bytes, text)
    const first = text.search(/[^\0-\x7f]/)
    if (state !== 'western' && shown.length === 0) shown.push({ at: first, words: quote(wordAt(text, first)) })
    state = 'western'
    if (shown.length === 0) return { text }
    const words = shown.map((difference) => difference.words).join(', ')
    const remark = `this is not UTF-8, so it is read as Windows-1252, which gives ${words}. If that is wrong, use --encoding.`
    return { text, doubt: { at: shown[0].at, remark } }
  }

  return (bytes, isLast) => {
    if (state === 'western') return asWestern(bytes)
    const utf8 = decodeUtf8(bytes, isLast)
    if (state === 'utf-8' || isAscii(bytes)) return utf8
    // One valid character beyond ASCII, before any bad byte, shows that the file was meant as UTF-8.
    if (utf8.fault?.at !== bytes.findIndex((byte) => byte >= 0x80)) {
      state = 'utf-8'
      return utf8
    }
    const western = asWestern(bytes)
    return western.fault === undefined ? western : utf8
  }
}
