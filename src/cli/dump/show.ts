// A part of a file as `dump` prints it. Positions stand in a margin at the left.

import type { Field, Line } from '../../inspect/dump/fields.ts'
import type { Facts, Part } from '../../inspect/dump/parts.ts'
import { ANY_BYTES, type EncodingFlags, type EncodingName, show } from '../encodings/encodings.ts'
import { stringify } from '../encodings/json.ts'
import { formatCount, formatTable } from '../format.ts'
import { shorten } from '../terminal.ts'

export interface DumpFlags extends EncodingFlags {
  hex?: boolean
}

const MARGIN = 7
const BYTES_PER_LINE = 12
/** Two digits per byte, plus the gaps between fields. */
const HEX_WIDTH = 2 * BYTES_PER_LINE + 3
const SHOWN_LENGTH = 40

const TITLES: Record<Part['kind'], string> = {
  stamp: 'stamp',
  data: 'data block',
  filter: 'filter block',
  index: 'index block',
  footer: 'footer',
  room: 'zeros, as room for more records',
  record: 'record',
  manifest: 'contents',
  unknown: 'unknown part',
}

const at = (position: number | string, text: string): string =>
  `${String(position).padStart(MARGIN)}  ${text}`.trimEnd()
const inWords = (name: string): string => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)

/** Only the start of a long value is converted, where the encoding allows that. */
function briefly(encoding: EncodingName, bytes: Buffer, key = bytes): string {
  const start = ANY_BYTES.includes(encoding) ? bytes.subarray(0, 4 * (SHOWN_LENGTH + 1)) : bytes
  return shorten(show('toText', encoding, key, start), SHOWN_LENGTH)
}

/** With keys and values in the user's encodings. */
function encoded(facts: Facts, form: 'toText' | 'toData', flags: EncodingFlags): Record<string, unknown> {
  const convert = (name: string, bytes: Buffer) => {
    const [encoding, key] = name === 'value' ? [flags.valueEncoding, facts.key as Buffer] : [flags.keyEncoding, bytes]
    return form === 'toText' ? briefly(encoding, bytes, key) : show(form, encoding, key, bytes)
  }
  return Object.fromEntries(
    Object.entries(facts).map(([name, fact]) => [name, Buffer.isBuffer(fact) ? convert(name, fact) : fact]),
  )
}

function cellOf(fact: unknown): string {
  return typeof fact === 'boolean' ? (fact ? 'yes' : 'no') : String(fact ?? '')
}

/** The facts, and then each list as a table. */
function* contents({ facts, lists }: Part, flags: EncodingFlags): Generator<string> {
  const named = Object.entries(encoded(facts, 'toText', flags))
  const width = Math.max(...named.map(([name]) => inWords(name).length))
  for (const [name, fact] of named) yield `${inWords(name).padEnd(width)}  ${cellOf(fact)}`
  for (const list of Object.values(lists).filter((items) => items.length > 0)) {
    const items = list.map((item) => encoded(item, 'toText', flags))
    const columns = [...new Set(items.flatMap((item) => Object.keys(item)))]
    const rows = items.map((item) => columns.map((column) => cellOf(item[column])))
    yield* formatTable(columns.map(inWords), rows).split('\n')
  }
}

function meaningOf({ name, number, isText, bytes }: Field): string {
  if (isText) return `${name} "${briefly('utf8', bytes)}"`
  return number === undefined ? name : `${name} ${number}`
}

/** Fields that fit share a line, with a gap between them. Longer ones get lines of their own. */
function* hexLines(lines: Line[], positionPrefix: string): Generator<string> {
  for (const line of lines) {
    const width = line.reduce((total, field) => total + 2 * field.bytes.length + 1, -1)
    for (const fields of width <= HEX_WIDTH ? [line] : line.map((field) => [field])) {
      const [{ position, bytes }] = fields
      const digits = fields.map((field) => field.bytes.toString('hex', 0, BYTES_PER_LINE)).join(' ')
      yield at(positionPrefix + position, `${digits.padEnd(HEX_WIDTH)}  ${fields.map(meaningOf).join(', ')}`)
      for (let from = BYTES_PER_LINE; from < bytes.length; from += BYTES_PER_LINE) {
        yield at(positionPrefix + (position + from), bytes.toString('hex', from, from + BYTES_PER_LINE))
      }
    }
  }
}

export function* partAsText(part: Part, flags: DumpFlags): Generator<string> {
  const damage = part.problem === null ? '' : `, DAMAGED: ${part.problem}`
  yield at(part.position, `== ${TITLES[part.kind]}, ${formatCount(part.bytes, 'byte')}${damage}`)
  for (const line of contents(part, flags)) yield at('', line)
  if (!flags.hex) return
  yield* hexLines(part.lines, '')
  if (part.unpacked.length > 0) yield at('', '-- unpacked')
  yield* hexLines(part.unpacked, '+')
}

export function partAsJson(part: Part, flags: DumpFlags): string {
  const { kind, position, bytes, problem, facts, lists, lines, unpacked } = part
  const asData = (item: Facts) => encoded(item, 'toData', flags)
  const flat = (some: Line[]) =>
    some
      .flat()
      .map(({ position, name, number = null, bytes }) => ({ position, name, number, hex: bytes.toString('hex') }))
  return stringify({
    ...{ kind, position, bytes, problem, ...asData(facts) },
    ...Object.fromEntries(Object.entries(lists).map(([name, list]) => [name, list.map(asData)])),
    ...(flags.hex && { fields: flat(lines) }),
    ...(flags.hex && unpacked.length > 0 && { unpacked: flat(unpacked) }),
  })
}
