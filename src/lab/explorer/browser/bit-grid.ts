// A table's real filter, a square for each bit, with a numbered ring on each place that a key probes.
// A filter too large for one page gets a slider.

import { html, svg } from '../../browser/dom.ts'
import { count } from '../../units.ts'
import { type BitPage, type Filter, PAGE_BITS, type Probe } from '../protocol.ts'
import { call } from './connection.ts'
import { run } from './store.ts'

/** Width over height, and about how many pixels wide the picture is shown. */
const WIDE = { aspect: 5.5, pixels: 700 }
const NARROW = { aspect: 2, pixels: 340 }

export interface BitGrid {
  element: HTMLElement
  /** Turns to the page that holds a bit. */
  reveal(bit: number): void
}

export async function bitGrid(table: number, filter: Filter, probes: Probe[] = []): Promise<BitGrid> {
  const pages = Math.ceil(filter.bits / PAGE_BITS)
  const picture = html('div', {})
  const range = html('span', {})
  const slider = html('input', { type: 'range', min: 1, max: pages, 'aria-label': 'Page of the filter' })

  async function turnTo(page: number): Promise<void> {
    slider.valueAsNumber = page + 1
    const bits = await call('bits', { table, start: page * PAGE_BITS })
    const last = bits.start + bits.bits.length - 1
    const total = count(filter.bits)
    range.textContent = pages === 1 ? `All ${total} bits` : `Bits ${count(bits.start)} to ${count(last)} of ${total}`
    picture.replaceChildren(drawPage(bits, Math.min(filter.bits, PAGE_BITS), probes))
  }

  const pageOf = (bit: number): number => Math.floor(bit / PAGE_BITS)
  slider.addEventListener('change', () => run(() => turnTo(slider.valueAsNumber - 1)))
  await turnTo(pageOf(probes.at(-1)?.bit ?? 0))
  const hint = pages > 1 && probes.length > 0 ? 'Press a number to go to it' : 'A blue bit is 1'
  const caption = html('figcaption', {}, range, pages > 1 && slider, html('span', {}, hint))
  return {
    element: html('figure', { class: 'bit-grid' }, picture, caption),
    reveal: (bit) => run(() => turnTo(pageOf(bit))),
  }
}

function drawPage({ start, bits }: BitPage, pageBits: number, probes: Probe[]): SVGElement {
  const { aspect, pixels } = innerWidth < WIDE.pixels ? NARROW : WIDE
  const columns = Math.ceil(Math.sqrt(pageBits * aspect))
  const rows = Math.ceil(pageBits / columns)
  const place = (i: number) => ({ x: i % columns, y: Math.floor(i / columns) })
  const squares = { 0: '', 1: '' }
  for (let i = 0; i < bits.length; i++) {
    const { x, y } = place(i)
    squares[bits[i] as '0' | '1'] += `M${x} ${y}h.88v.88h-.88z`
  }

  const scale = columns / pixels
  const rings = probes.map(({ bit, value }, i) => {
    if (bit < start || bit >= start + bits.length) return null
    const { x, y } = place(bit - start)
    return svg(
      'g',
      {
        class: `ring ${value === '0' ? 'unset' : 'set'}`,
        transform: `translate(${x + 0.44} ${y + 0.44}) scale(${scale})`,
      },
      svg('circle', { r: 10 }),
      svg('text', {}, String(i + 1)),
    )
  })
  return svg(
    'svg',
    {
      viewBox: `0 0 ${columns} ${rows}`,
      '--aspect': aspect,
      role: 'img',
      'aria-label': "The filter's bits, row by row",
    },
    svg('path', { class: 'zeros', d: squares[0] }),
    svg('path', { class: 'ones', d: squares[1] }),
    ...rings,
  )
}
