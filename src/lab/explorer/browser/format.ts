// Numbers and keys as the page writes them.

import type { Filter, Table } from '../protocol.ts'
import { type Child, html } from './dom.ts'

export const FILTER_NAMES: Record<Filter['type'], string> = {
  bloom: 'Bloom',
  blocked: 'Blocked Bloom',
  scalable: 'Scalable Bloom',
  fuse: 'Binary fuse',
}

export const whole = (number: number): string => number.toLocaleString('en')

export const significant = (number: number, digits = 3): string =>
  number.toLocaleString('en', { maximumSignificantDigits: digits })

/** Reads per lookup. */
export const mean = (reads: number): string => (reads > 0 && reads < 0.1 ? reads.toPrecision(2) : reads.toFixed(2))

export const count = (number: number, one: string, many = `${one}s`): string =>
  `${whole(number)} ${number === 1 ? one : many}`

export function percent(share: number): string {
  if (share > 0 && share < 1e-6) return '<0.0001%'
  return `${significant(share * 100, share > 0.99 ? 3 : 2)}%`
}

export function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 3)
  return `${significant(bytes / 1024 ** power, power === 0 ? 4 : 3)} ${['B', 'KiB', 'MiB', 'GiB'][power]}`
}

export function sum<T>(items: T[], measure: (item: T) => number): number {
  return items.reduce((total, item) => total + measure(item), 0)
}

/** An escape counts as one piece, so that no cut falls inside it. */
const piecesOf = (text: string): string[] => text.match(/\\x..|\\\\|./gsu) ?? []

/** The first of the pieces that fit in a width. */
function fit(pieces: string[], width: number): string[] {
  let used = 0
  return pieces.filter((piece) => {
    used += piece.length
    return used <= width
  })
}

/** Leaves out the middle, since keys that share a prefix differ at the end. */
export function shorten(text: string, width: number): string {
  if (text.length <= width) return text
  const head = fit(piecesOf(text), width / 3).join('')
  const tail = fit(piecesOf(text).reverse(), width - head.length - 1).reverse()
  return `${head}…${tail.join('')}`
}

/** A key or a value, whole in its tooltip. */
export function code(text: string, width = 28): HTMLElement {
  return html('code', { title: text }, shorten(text, width))
}

/** Keys shown for their order. If they don't fit, what shows is the part where they begin to differ. */
export function codes(keys: string[], width: number): HTMLElement[] {
  if (keys.every((key) => key.length <= width)) return keys.map((key) => code(key, width))
  const all = keys.map(piecesOf)
  const differs = all[0].findIndex((piece, i) => all.some((pieces) => pieces[i] !== piece))
  const start = Math.max((differs === -1 ? all[0].length : differs) - 2, 0)
  return all.map((pieces, i) => {
    const shown = fit(pieces.slice(start), width - 2)
    const cut = start + shown.length < pieces.length
    return html('code', { title: keys[i] }, start > 0 && '…', shown.join(''), cut && '…')
  })
}

export function keyRange({ smallest, largest }: Table, width: number): Child[] {
  const [first, last] = codes([smallest, largest], width)
  return [first, ' to ', last]
}
