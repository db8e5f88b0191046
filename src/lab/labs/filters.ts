// The kinds of filter side by side. None can have a rate of p in fewer than log2(1/p) bits per key.

import {
  BinaryFuseFilter,
  BlockedBloomFilter,
  BloomFilter,
  CountingBloomFilter,
  ScalableBloomFilter,
} from '../../filters/index.ts'
import { caseChart, curve, RATE_AXIS, series } from '../chart.ts'
import { type Experiment, RATE_COLUMN, type RunLab } from '../experiment.ts'
import type { Keys } from '../keys.ts'
import { type Announce, ask, filled, type Membership } from '../measure.ts'
import { blockedRate, bloomRate, scalableRate } from '../theory.ts'
import { count, percent } from '../units.ts'

const SCALABLE_START = 1000

/** Builds a filter of the keys for a rate, and predicts the rate that it will really have. */
type Kind = (keys: string[], rate: number) => { filter: Membership & { bits: number }; predicted: number }

const KINDS = {
  classic(keys, falsePositiveRate) {
    const filter = filled(new BloomFilter({ capacity: keys.length, falsePositiveRate }), keys)
    return { filter, predicted: bloomRate(filter.bits, keys.length) }
  },
  blocked(keys, falsePositiveRate) {
    const filter = filled(new BlockedBloomFilter({ capacity: keys.length, falsePositiveRate }), keys)
    return { filter, predicted: blockedRate(filter.bits, filter.hashes, keys.length) }
  },
  counting(keys, falsePositiveRate) {
    const filter = filled(new CountingBloomFilter({ capacity: keys.length, falsePositiveRate }), keys)
    return { filter, predicted: bloomRate(filter.counters, keys.length) }
  },
  scalable(keys, falsePositiveRate) {
    const filter = filled(new ScalableBloomFilter({ capacity: SCALABLE_START, falsePositiveRate }), keys)
    return { filter, predicted: scalableRate(SCALABLE_START, falsePositiveRate, keys.length) }
  },
  fuse(keys, rate) {
    const fingerprintBits = Math.ceil(-Math.log2(rate))
    return { filter: BinaryFuseFilter.from(keys, { fingerprintBits }), predicted: 2 ** -fingerprintBits }
  },
} satisfies Record<string, Kind>

type KindName = keyof typeof KINDS

export const run: RunLab = async (keys, announce) => [await bound(keys, announce), await sideBySide(keys, announce)]

function measure(keys: Keys, kind: KindName, target: number) {
  const { filter, predicted } = KINDS[kind](keys.present, target)
  const { share, nanoseconds } = ask(filter, keys.absent)
  const bitsPerKey = filter.bits / keys.present.length
  return {
    kind,
    bitsPerKey,
    overLowerBound: bitsPerKey / -Math.log2(predicted) - 1,
    falsePositiveRate: { predicted, measured: share },
    nanoseconds,
  }
}

const COLUMNS = [
  { key: 'kind', label: 'kind', unit: 'text' },
  { key: 'bitsPerKey', label: 'bits per key', unit: 'decimal', bar: true },
  { key: 'overLowerBound', label: 'over bound', unit: 'percent' },
  { ...RATE_COLUMN, bar: false },
] as const

async function bound(keys: Keys, announce: Announce): Promise<Experiment> {
  const kinds = ['classic', 'blocked', 'fuse'] as const
  const rows: Omit<ReturnType<typeof measure>, 'nanoseconds'>[] = []
  for (const halvings of [3, 5, 8, 11]) {
    await announce(`a rate of 1 in ${count(2 ** halvings)}`)
    for (const kind of kinds) {
      const { nanoseconds: _, ...row } = measure(keys, kind, 2 ** -halvings)
      rows.push(row)
    }
  }
  const [classic, , fuse] = rows.slice(-kinds.length).map((row) => percent(row.overLowerBound))
  const lines = kinds.map((kind) => {
    const ofKind = rows.filter((row) => row.kind === kind)
    return series(kind, ofKind, (row) => [row.bitsPerKey, row.falsePositiveRate])
  })
  return {
    name: 'lower-bound',
    title: 'Size against the lower bound',
    setup: `Filters of ${count(keys.present.length)} keys are built for four rates. The lower bound for a rate p is log2(1/p) bits per key.`,
    prompt: 'How far over the bound is a classic Bloom filter?',
    finding:
      `A classic filter is ${classic} over the bound at every rate, and a blocked filter needs more at low rates. ` +
      `A fuse filter, which must be given all its keys at once, is ${fuse} over.`,
    rows,
    columns: [...COLUMNS],
    chart: {
      kind: 'curves',
      x: { label: 'Bits per key', unit: 'count' },
      y: { ...RATE_AXIS, log: true },
      series: [...lines, { name: 'lower bound', theory: curve(3, 11, (bits) => 2 ** -bits), measured: [] }],
    },
  }
}

async function sideBySide(keys: Keys, announce: Announce): Promise<Experiment> {
  const rows = []
  for (const kind of Object.keys(KINDS) as KindName[]) {
    await announce(`a ${kind} filter at 1%`)
    rows.push(measure(keys, kind, 0.01))
  }
  const { counting, scalable } = Object.fromEntries(rows.map((row) => [row.kind, count(row.bitsPerKey)]))
  return {
    name: 'kinds',
    title: 'Five kinds at 1%',
    setup:
      `Each filter holds ${count(keys.present.length)} keys, and the scalable one started with room for ` +
      `${count(SCALABLE_START)}. The time is for one absent key.`,
    prompt:
      'Which is the smallest: the filter that can delete, the one that can grow, or the one that can never change?',
    finding:
      `The counting filter, which can delete, takes ${counting} bits per key. The scalable filter, which can grow, ` +
      `takes ${scalable} at this number of keys. The fuse filter, ` +
      'which can never change, is the smallest.',
    rows,
    columns: [...COLUMNS, { key: 'nanoseconds', label: 'lookup', unit: 'nanoseconds' }],
    chart: caseChart({ label: 'Bits per key', unit: 'decimal' }, rows, (row) => [row.kind, row.bitsPerKey]),
  }
}
