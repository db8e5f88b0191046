// Numbers and keys as the page writes them.

import { type Child, html } from '../../browser/dom.ts'
import { fit, piecesOf, shorten } from '../../browser/shorten.ts'
import { sum } from '../../sums.ts'
import { amount, count } from '../../units.ts'
import type { Filter, Job, JobTable, Table, Tree, Writes } from '../protocol.ts'

export const FILTER_NAMES: Record<Filter['type'], string> = {
  bloom: 'Bloom',
  blocked: 'Blocked Bloom',
  scalable: 'Scalable Bloom',
  fuse: 'Binary fuse',
}

export const significant = (number: number, digits = 3): string =>
  number.toLocaleString('en', { maximumSignificantDigits: digits })

/** Reads per lookup. */
export const perLookup = (reads: number): string => (reads > 0 && reads < 0.1 ? reads.toPrecision(2) : reads.toFixed(2))

export function percent(share: number): string {
  if (share > 0 && share < 1e-6) return '<0.0001%'
  return `${significant(share * 100, share > 0.99 ? 3 : 2)}%`
}

export function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 3)
  return `${significant(bytes / 1024 ** power, power === 0 ? 4 : 3)} ${['B', 'KiB', 'MiB', 'GiB'][power]}`
}

export const remPixels = (): number => Number.parseFloat(getComputedStyle(document.documentElement).fontSize)

export const isOverfilled = ({ filter, keys, prefixes }: Table): boolean =>
  filter !== null && keys + prefixes > filter.capacity

/** Why a table has more bits per key than the setting says, or '' if it hasn't. */
export function allocationNote({ filter, keys }: Table, { readOnly, settings }: Tree): string {
  const { allocation, capacity, bitsPerKey, type } = settings
  if (readOnly || filter === null || allocation !== 'per-level' || capacity > 0 || type !== 'bloom') return ''
  if (filter.bits / keys < 1.25 * bitsPerKey) return ''
  return `Small runs get more than the mean of ${bitsPerKey} bits per key, and so more hashes.`
}

/** A rate from fewer would mislead: one false positive that was sought out would make it 100%. */
const MIN_CHECKS = 100

/** The rate, and the counts behind it. */
export function observedRate(filters: Filter[]): [string, string] {
  const fooled = sum(filters, (filter) => filter.falsePositives)
  const asked = fooled + sum(filters, (filter) => filter.rejections)
  return asked < MIN_CHECKS
    ? ['–', 'too few lookups']
    : [percent(fooled / asked), `${count(fooled)} of ${count(asked)}`]
}

export const spaceAmplification = ({ diskBytes, liveBytes }: Writes): number => diskBytes / liveBytes

/** What the compactions among these jobs read and didn't write, or null if they kept it all. */
export function droppedBy(jobs: Job[]): string | null {
  const compactions = jobs.filter(({ kind }) => kind === 'compaction')
  const lost = (measure: (table: JobTable) => number): number =>
    sum(compactions, ({ inputs, outputs }) => sum(inputs, measure) - sum(outputs, measure))
  const tombstones = lost((table) => table.tombstones)
  const values = lost((table) => table.entries) - tombstones
  const parts = [tombstones > 0 && amount(tombstones, 'tombstone'), values > 0 && amount(values, 'old value')]
  return parts.filter(Boolean).join(' and ') || null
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
