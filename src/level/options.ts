// Checks a user's options and turns them into the engine's settings. Unknown ones are ignored: Level's clients pass
// along options that are meant for other stores.

import { inspect } from 'node:util'
import { MAX_BITS_PER_KEY, MIN_BITS_PER_KEY } from '../engine/compaction/filter-budget.ts'
import { DEFAULT_SETTINGS, type FilterSettings, type Settings } from '../engine/tree/settings.ts'
import { StoreError } from '../errors.ts'
import type { FilterOptions, OpenOptions } from './types.ts'

/** The key under which tests pass a file system of their own. */
export const FILE_SYSTEM = Symbol('file system')

const FLAGS = ['createIfMissing', 'errorIfExists', 'readOnly', 'autoCompact', 'compression'] as const
const UINT32 = 2 ** 32 - 1
/** The least and the most of each. The caps on blocks and tables keep them within what a frame and a filter can hold. */
const SIZES = {
  cacheSize: [0, UINT32],
  writeBufferSize: [1, UINT32],
  blockSize: [1, 2 ** 28],
  blockRestartInterval: [1, UINT32],
  maxOpenFiles: [1, UINT32],
  maxFileSize: [1, UINT32],
} as const
const FILTER_KEYS = ['type', 'bitsPerKey', 'falsePositiveRate', 'capacity', 'allocation']
const MIN_RATE = 1e-9
const MAX_CAPACITY = 30_000_000

export function toSettings(options: OpenOptions): Settings {
  if (options.multithreading) {
    const remedy = 'Let one thread write, and open the store with readOnly: true in the others.'
    throw new StoreError('LEVEL_NOT_SUPPORTED', `The option 'multithreading' is not supported. ${remedy}`)
  }
  const settings = { ...DEFAULT_SETTINGS, filter: toFilterSettings(options.filter ?? {}) }
  for (const name of FLAGS) settings[name] = oneOf(name, options[name] ?? settings[name], [true, false])
  for (const [name, [least, most]] of Object.entries(SIZES) as [keyof typeof SIZES, readonly [number, number]][]) {
    settings[name] = Math.floor(between(name, options[name] ?? settings[name], least, most))
  }
  return settings
}

function toFilterSettings(options: false | FilterOptions): FilterSettings | null {
  if (options === false) return null
  if (typeof options !== 'object' || Array.isArray(options))
    throw new TypeError(mustBe('filter', 'false or an object', options))
  const unknown = Object.keys(options).find((key) => !FILTER_KEYS.includes(key))
  if (unknown !== undefined) {
    throw new TypeError(`The option 'filter.${unknown}' is unknown. A filter takes: ${FILTER_KEYS.join(', ')}.`)
  }

  const { bitsPerKey, falsePositiveRate, capacity } = options
  const type = oneOf('filter.type', options.type ?? 'bloom', ['bloom', 'blocked', 'scalable', 'fuse'])
  const fixedBy = falsePositiveRate !== undefined ? 'falsePositiveRate' : capacity !== undefined ? 'capacity' : null
  const allocation = oneOf('filter.allocation', options.allocation ?? (fixedBy ? 'uniform' : 'per-level'), [
    'per-level',
    'uniform',
  ])
  if (allocation === 'per-level' && fixedBy !== null) throw contradiction("allocation: 'per-level'", fixedBy)
  if (bitsPerKey !== undefined && falsePositiveRate !== undefined)
    throw contradiction('bitsPerKey', 'falsePositiveRate')
  if (type === 'fuse' && capacity !== undefined) throw contradiction("type: 'fuse'", 'capacity')

  const settings: FilterSettings = { type, perLevel: allocation === 'per-level' }
  if (falsePositiveRate === undefined) {
    settings.bitsPerKey = between('filter.bitsPerKey', bitsPerKey ?? 10, MIN_BITS_PER_KEY, MAX_BITS_PER_KEY)
  } else settings.falsePositiveRate = between('filter.falsePositiveRate', falsePositiveRate, MIN_RATE, 0.999)
  if (capacity !== undefined) {
    settings.capacity = between('filter.capacity', capacity, 1, MAX_CAPACITY)
    if (!Number.isInteger(capacity)) throw new RangeError(mustBe('filter.capacity', 'a whole number', capacity))
  }
  return settings
}

function mustBe(name: string, wanted: string, value: unknown): string {
  return `The option '${name}' must be ${wanted}, not ${inspect(value, { depth: 0, maxStringLength: 40 })}.`
}

function between(name: string, value: unknown, least: number, most: number): number {
  if (typeof value !== 'number') throw new TypeError(mustBe(name, 'a number', value))
  if (!(value >= least && value <= most)) throw new RangeError(mustBe(name, `from ${least} to ${most}`, value))
  return value
}

function oneOf<const T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T
  throw new TypeError(mustBe(name, choices.map((choice) => inspect(choice)).join(' or '), value))
}

function contradiction(one: string, other: string): TypeError {
  return new TypeError(`The options filter.${one} and filter.${other} contradict each other. Give only one.`)
}

export function checkLocation(name: string, location: unknown): string {
  if (typeof location === 'string' && location !== '') return location
  throw new TypeError(`The first argument '${name}' must be a non-empty string`)
}
