// How keys and values are typed and shown. The commands handle bytes, and convert only at the edges, so one entry
// that doesn't decode can be named by its key.

import { isUtf8 } from 'node:buffer'
import { inspect } from 'node:util'
import { Option } from 'commander'
import { Packr } from 'msgpackr'
import { MSGPACK_OPTIONS } from '../../level/msgpack.ts'
import { describeError, escapeBackslashes, escapeControls, QUOTED_CHARACTERS, quote, shorten } from '../terminal.ts'
import { JsonText, minify, parseExactly } from './json.ts'

interface Encoding {
  /** From what a user types. */
  parse(text: string): Buffer
  /** For a person to read. */
  toText(bytes: Buffer): string
  /** For `--json`. */
  toData(bytes: Buffer): unknown
}

const WHOLE_ON_ONE_LINE = {
  depth: null,
  maxArrayLength: null,
  maxStringLength: null,
  compact: true,
  breakLength: Infinity,
}

/** Decodes UTF-8, with the lone surrogate U+DCNN for each byte NN that isn't valid, as Python's surrogateescape does. */
function decodeAnyBytes(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g, (run) => {
      const character = Buffer.from(run, 'latin1')
      return isUtf8(character)
        ? character.toString()
        : String.fromCharCode(...[...character].map((byte) => 0xdc00 + byte))
    })
}

/** Keeps the characters that are valid, and writes each other byte as \xNN. */
function showBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return escapeBackslashes(bytes.toString())
  const spell = (surrogate: string) => `\\x${surrogate.charCodeAt(0).toString(16).slice(2)}`
  return escapeBackslashes(decodeAnyBytes(bytes)).replace(/\p{Cs}/gu, spell)
}

/** A stored key inside a message: as `scan` shows it, in quotes, and cut short if it is long. */
export function quoteBytes(bytes: Buffer): string {
  const start = bytes.subarray(0, 4 * (QUOTED_CHARACTERS + 1))
  return `"${escapeControls(shorten(showBytes(start), QUOTED_CHARACTERS))}"`
}

/** `Buffer.from` stops at a bad character or skips it, and says nothing. */
export function parseDigits(text: string, base: 'hex' | 'base64'): Buffer {
  const bytes = Buffer.from(text, base)
  const typed = base === 'hex' ? text.toLowerCase() : text.padEnd(Math.ceil(text.length / 4) * 4, '=')
  if (bytes.toString(base) === typed) return bytes
  throw new Error(
    base === 'hex' ? 'hex must be pairs of the digits 0-9 and a-f' : 'it has a stray character, or is cut short',
  )
}

function digits(base: 'hex' | 'base64'): Encoding {
  const toText = (bytes: Buffer) => bytes.toString(base)
  return { parse: (text) => parseDigits(text, base), toText, toData: toText }
}

function checkedJson(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new Error('it is not text')
  const text = bytes.toString()
  JSON.parse(text)
  return minify(text)
}

function msgpack(name: keyof typeof MSGPACK_OPTIONS): Encoding {
  const packr = new Packr({ ...MSGPACK_OPTIONS[name] })

  function parse(json: string): Buffer {
    // Within a string these quotes would be escaped, so this finds only the name of a field.
    if (/[{,]\s*"__proto__"\s*:/.test(json)) {
      throw new Error('msgpack would rename the field "__proto__", which --value-encoding json keeps')
    }
    try {
      return packr.pack(parseExactly(json))
    } catch (error) {
      if (!(error instanceof RangeError)) throw error
      const problem = /bigint/i.test(error.message) ? 'an integer is too large' : describeError(error)
      throw new Error(`${problem} for ${name}, but --value-encoding json can store it`)
    }
  }

  function toData(bytes: Buffer): unknown {
    if (bytes.length === 0) throw new Error('it is empty')
    return packr.unpack(bytes)
  }

  return { parse, toText: (bytes) => inspect(toData(bytes), WHOLE_ON_ONE_LINE), toData }
}

export const ENCODINGS = {
  utf8: {
    parse: (text) => Buffer.from(text),
    toText: showBytes,
    toData: (bytes) => (isUtf8(bytes) ? bytes.toString() : { base64: bytes.toString('base64') }),
  },
  json: {
    parse: (text) => Buffer.from(checkedJson(Buffer.from(text))),
    toText: checkedJson,
    toData: (bytes) => new JsonText(checkedJson(bytes)),
  },
  msgpack: msgpack('msgpack'),
  'msgpack-standard': msgpack('msgpack-standard'),
  hex: digits('hex'),
  base64: digits('base64'),
} satisfies Record<string, Encoding>

export type EncodingName = keyof typeof ENCODINGS

/** For the bounds of tables and blocks, which need not be whole keys. */
export const ANY_BYTES: EncodingName[] = ['utf8', 'hex', 'base64']

export interface EncodingFlags {
  keyEncoding: EncodingName
  valueEncoding: EncodingName
}

type Part = 'key' | 'value'

export function encodingOption(part: Part, choices: string[] = Object.keys(ENCODINGS)): Option {
  return new Option(`--${part}-encoding <name>`, `the encoding of ${part}s, for input and output`)
    .choices(choices)
    .default('utf8')
}

/** The bytes of a key or a value from the command line. */
export function parseTyped(part: Part, text: string, name: EncodingName): Buffer {
  try {
    return ENCODINGS[name].parse(text)
  } catch (error) {
    const typedAs = name.startsWith('msgpack') ? ', which takes JSON' : ''
    throw new Error(
      `The ${part} ${quote(text)} is not valid for --${part}-encoding ${name}${typedAs}: ${describeError(error)}.`,
    )
  }
}

/** Shows the key, or the value if one is given, as text or as data. */
export function show<Form extends 'toText' | 'toData'>(form: Form, name: EncodingName, key: Buffer, value?: Buffer) {
  try {
    return ENCODINGS[name][form](value ?? key) as ReturnType<Encoding[Form]>
  } catch (error) {
    const [subject, part] = value === undefined ? ['The key', 'key'] : ['The value of', 'value']
    const problem = `${subject} ${quoteBytes(key)} can't be shown as ${name} (${describeError(error)}).`
    throw new Error(`${problem} Choose another --${part}-encoding: utf8 and hex show any bytes.`)
  }
}

export const NOT_TEXT_HINT = 'note: \\xNN is a byte that is not UTF-8. Try --value-encoding msgpack, hex or base64.'
