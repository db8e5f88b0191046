// The small filter's picture: a key, through its hashes and mod m, to its bits, and under each bit the keys that set it.

import { svg } from '../../browser/dom.ts'
import { shorten } from '../../browser/shorten.ts'
import { count } from '../../units.ts'
import type { Move, SmallFilter } from '../model.ts'

// The picture scales to its place, so these fix only the proportions.
const WIDTH = 900
const NARROW_WIDTH = 520
const HEIGHT = 520
const KEY_Y = 32
const HASH_Y = 150
const BITS_Y = 290
const FONT_SIZE = 24
/** A generous estimate of a character's width divided by its font's size. */
const CHARACTER_WIDTH = 0.6
/** In a narrower space than this, a hash's value gets a line of its own. */
const MIN_ONE_LINE_WIDTH = 200
const MAX_CELL = 110
/** From this width on, words fit under a bit. */
const WIDE_CELL = 70

interface Layout {
  width: number
  cell: number
  middleOf(bit: number): number
}

export function drawWiring(filter: SmallFilter, move: Move | null, isNarrow: boolean): SVGElement {
  const width = isNarrow ? NARROW_WIDTH : WIDTH
  const cell = Math.min(width / filter.bits, MAX_CELL)
  const layout = { width, cell, middleOf: (bit: number) => width / 2 + (bit - (filter.bits - 1) / 2) * cell }
  const probed = move === null ? [] : filter.hashesOf(move.key).map((hash) => hash % filter.bits)
  const namesY = BITS_Y + Math.max(cell, 60) + 52
  const hasLegend = filter.keys.size > 0 && cell * filter.bits < width - 200
  const label = `The filter's bits: ${filter.setters.map((_, bit) => Number(filter.isSet(bit))).join(' ')}`
  return svg(
    'svg',
    { viewBox: `0 0 ${width} ${HEIGHT}`, role: 'img', 'aria-label': label },
    ...hashes(filter, move?.key ?? null, layout),
    pill('key', width / 2, KEY_Y, width, [move === null ? 'a key, x' : `${move.verb} ${move.key}`]),
    ...filter.setters.map((keys, bit) => bitCell(bit, keys, probed.includes(bit), layout)),
    hasLegend && svg('text', { class: 'index', x: layout.middleOf(-0.5) - 45, y: namesY, 'font-size': 22 }, 'set by'),
  )
}

/** With no key, each hash shows its formula and leads nowhere yet. */
function hashes(filter: SmallFilter, key: string | null, { width, middleOf }: Layout): SVGElement[] {
  const isExample = filter.hashing === 'example'
  return filter.hashesOf(key ?? '0').map((hash, i, all) => {
    const maxWidth = Math.min(width / all.length, 400)
    const x = width / 2 + (i - (all.length - 1) / 2) * maxWidth
    const bit = hash % filter.bits
    const formula = isExample ? ['x', '2x + 3'][i] : `hash(x, ${i})`
    const value = `${isExample && i === 1 ? `2·${key} + 3 = ` : ''}${count(hash)}`
    const sides = [`h${'₁₂₃₄'[i]} =`, key === null ? formula : value]
    const lines = [
      ...(maxWidth < MIN_ONE_LINE_WIDTH ? sides : [sides.join(' ')]),
      `mod ${filter.bits} = ${key === null ? '?' : bit}`,
    ]
    return svg(
      'g',
      {},
      wire(width / 2, KEY_Y, x, HASH_Y - 20),
      key !== null && wire(x, HASH_Y + 20, middleOf(bit), BITS_Y - 12),
      key !== null && svg('path', { class: 'arrow', d: `M${middleOf(bit)} ${BITS_Y - 2}l-8 -14h16z` }),
      pill('hash', x, HASH_Y, maxWidth - 6, lines),
    )
  })
}

function bitCell(bit: number, setters: string[], isProbed: boolean, { cell, middleOf }: Layout): SVGElement {
  const digit = setters.length > 0 ? '1' : '0'
  const height = Math.max(cell, 60)
  const index = cell > WIDE_CELL ? `bit ${bit}` : String(bit)
  return svg(
    'g',
    { class: `bit is-${digit} ${isProbed ? 'probed' : ''}`, transform: `translate(${middleOf(bit)} ${BITS_Y})` },
    svg('rect', { x: -cell * 0.45, width: cell * 0.9, height, rx: cell / 10 }),
    svg('text', { class: 'digit', y: height / 2, 'font-size': Math.min(cell * 0.75, 60) }, digit),
    svg('text', { class: 'index', y: height + 20, 'font-size': Math.min(cell / 1.8, 22) }, index),
    ...setterNames(setters, cell, height + 52),
  )
}

/** One to a line under a wide bit, and on their side under a narrow one. */
function setterNames(keys: string[], cell: number, y: number): SVGElement[] {
  const isWide = cell > WIDE_CELL
  const names = keys.slice(0, isWide ? 2 : 1).map((key) => shorten(key, isWide ? Math.floor(cell / 14) : 8))
  if (keys.length > names.length) names.push(isWide ? `${keys.length - names.length} more` : '…')
  if (isWide) return names.map((name, line) => svg('text', { class: 'setter', y: y + 25 * line }, name))
  return [svg('text', { class: 'setter sideways', transform: `translate(0 ${y - 12}) rotate(90)` }, names.join(' '))]
}

function wire(x1: number, y1: number, x2: number, y2: number): SVGElement {
  const middle = (y1 + y2) / 2
  return svg('path', { class: 'wire', d: `M${x1} ${y1}C${x1} ${middle} ${x2} ${middle} ${x2} ${y2}` })
}

/** Lines of text in a rounded box, which shrinks to fit in `maxWidth`. */
function pill(kind: string, x: number, y: number, maxWidth: number, lines: string[]): SVGElement {
  const width = FONT_SIZE * (1 + CHARACTER_WIDTH * Math.max(...lines.map((line) => line.length)))
  const lineHeight = 1.25 * FONT_SIZE
  const height = lineHeight * lines.length + 20
  return svg(
    'g',
    { class: `pill ${kind}`, transform: `translate(${x} ${y}) scale(${Math.min(maxWidth / width, 1)})` },
    svg('rect', { x: -width / 2, y: -height / 2, width, height, rx: 20 }),
    ...lines.map((line, i) =>
      svg('text', { y: (i - (lines.length - 1) / 2) * lineHeight, 'font-size': FONT_SIZE }, line),
    ),
  )
}
