// The small filter's picture: a key, through its hashes, to its bits, and under each bit the keys that set it.

import type { BloomFilter } from '../../../filters/bloom.ts'
import { svg } from './dom.ts'
import { shorten } from './format.ts'

export interface Move {
  verb: 'Add' | 'Test'
  key: string
}

const WIDTH = 900
const HEIGHT = 495
const KEY_Y = 40
const HASH_Y = 145
const BITS_Y = 270
const MAX_CELL = 110
const WIDE_CELL = 70

export function drawWiring(filter: BloomFilter<string>, setters: string[][], move: Move | null, showSums: boolean) {
  const { bits } = filter
  const cell = Math.min(WIDTH / bits, MAX_CELL)
  const middleOf = (bit: number): number => WIDTH / 2 + (bit - (bits - 1) / 2) * cell
  const positions = move === null ? [] : filter.positions(move.key)

  const hashes = positions.map((bit, i) => {
    const key = move?.key ?? ''
    const x = WIDTH / 2 + (i - (positions.length - 1) / 2) * Math.min(WIDTH / positions.length, 440)
    const sum = [`${key} mod ${bits} = `, `(2·${key} + 3) mod ${bits} = `][i]
    return svg(
      'g',
      {},
      wire(WIDTH / 2, KEY_Y + 26, x, HASH_Y - 26),
      wire(x, HASH_Y + 26, middleOf(bit), BITS_Y - 12),
      svg('path', { class: 'arrow', d: `M${middleOf(bit)} ${BITS_Y - 2}l-8 -14h16z` }),
      pill(x, HASH_Y, `h${'₁₂₃₄'[i]} = ${showSums ? sum : ''}${bit}`, 'hash'),
    )
  })

  const height = Math.max(cell, 60)
  const cells = setters.map((keys, bit) => {
    const fontSize = Math.min(cell / 1.8, 22)
    return svg(
      'g',
      {
        class: `bit is-${Number(filter.bit(bit))} ${positions.includes(bit) ? 'probed' : ''}`,
        transform: `translate(${middleOf(bit)} ${BITS_Y})`,
      },
      svg('rect', { x: -cell * 0.45, width: cell * 0.9, height, rx: cell / 10 }),
      svg(
        'text',
        { class: 'digit', y: height / 2, 'font-size': Math.min(cell * 0.75, 60) },
        filter.bit(bit) ? '1' : '0',
      ),
      svg(
        'text',
        { class: 'index', y: height + 20, 'font-size': fontSize },
        cell > WIDE_CELL ? `bit ${bit}` : String(bit),
      ),
      ...setterNames(keys, cell, height + 52),
    )
  })

  const label = `The filter's bits: ${setters.map((_, bit) => Number(filter.bit(bit))).join(' ')}`
  const key = move !== null && pill(WIDTH / 2, KEY_Y, `${move.verb} ${move.key}`, 'key')
  const legend =
    cell * bits < WIDTH - 200 &&
    setters.flat().length > 0 &&
    svg('text', { class: 'index', x: middleOf(0) - cell / 2 - 45, y: BITS_Y + height + 52, 'font-size': 22 }, 'set by')
  return svg(
    'svg',
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': label },
    ...hashes,
    key,
    ...cells,
    legend,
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

function pill(x: number, y: number, text: string, kind: string): SVGElement {
  const width = 40 + 13.5 * text.length
  return svg(
    'g',
    { class: `pill ${kind}`, transform: `translate(${x} ${y})` },
    svg('rect', { x: -width / 2, y: -26, width, height: 52, rx: 26 }),
    svg('text', {}, text),
  )
}
