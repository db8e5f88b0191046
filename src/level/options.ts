// Checks a user's options and turns them into the engine's settings. Unknown options are ignored, because libraries
// that are built on Level pass along options that are meant for other stores.

import { inspect } from 'node:util'
import { bytesOf } from '../bytes/bytes.ts'
import { MAX_BITS_PER_KEY, MIN_BITS_PER_KEY } from '../engine/compaction/filter-budget.ts'
import { DEFAULT_SETTINGS, type FilterSettings, type Settings } from '../engine/tree/settings.ts'
import type { SharingOptions } from '../sharing/state-file.ts'
import { MAX_PREFIX_BYTES, type PrefixRule } from '../table/prefix.ts'
import type { FilterOptions, OpenOptions, TransactionOptions } from './types.ts'

/** The key under which tests pass a file system of their own. */
export const FILE_SYSTEM = Symbol('file system')

const FLAGS = ['createIfMissing', 'errorIfExists', 'readOnly', 'autoCompact', 'compression'] as const
const UINT32 = 2 ** 32 - 1
/** The minimum and maximum of each whole-number option. The maximums keep blocks and tables within the file format. */
const SIZES = {
  writeBufferSize: [1, UINT32],
  blockSize: [1, 2 ** 28],
  blockRestartInterval: [1, UINT32],
  maxOpenFiles: [1, UINT32],
  maxFileSize: [1, UINT32],
} as const
const FILTER_KEYS = [
  'type',
  'bitsPerKey',
  'falsePositiveRate',
  'capacity',
  'allocation',
  'prefixSeparator',
  'prefixLength',
]
const MIN_RATE = 1e-9
const MAX_CAPACITY = 30_000_000
const MAX_LEVEL_RATIO = Number.MAX_SAFE_INTEGER

export function toSettings(options: OpenOptions): Settings {
  // Called only for its checks, so that the constructor refuses a wrong sharing option too.
  toSharingOptions(options)
  const settings = { ...DEFAULT_SETTINGS, filter: toFilterSettings(options.filter ?? {}) }
  for (const name of FLAGS) settings[name] = oneOf(name, options[name] ?? settings[name], [true, false])
  for (const [name, [min, max]] of Object.entries(SIZES) as [keyof typeof SIZES, readonly [number, number]][]) {
    settings[name] = Math.floor(between(name, options[name] ?? settings[name], min, max))
  }
  const { cacheSize = null, levelRatio } = options
  settings.cacheSize = cacheSize === null ? null : Math.floor(between('cacheSize', cacheSize, 0, UINT32))
  settings.levelRatio = between('levelRatio', levelRatio ?? settings.levelRatio, 2, MAX_LEVEL_RATIO)
  return settings
}

/** Returns null for a handle that doesn't share. A read-only handle needs no leader, so it ignores both options. */
export function toSharingOptions(options: OpenOptions): SharingOptions | null {
  // Like classic-level, this takes any truthy value for `multithreading`.
  const multithreading = Boolean(options.multithreading)
  const multiprocess = oneOf('multiprocess', options.multiprocess ?? false, [true, false])
  return (multithreading || multiprocess) && !options.readOnly ? { multithreading, multiprocess } : null
}

export function checkTransactionOptions(options: TransactionOptions | null | undefined): TransactionOptions {
  if (typeof (options ?? {}) !== 'object') throw new TypeError("The second argument 'options' must be an object")
  const { maxRetries, signal } = options ?? {}
  const unlimited = Number.POSITIVE_INFINITY
  if ((maxRetries ?? unlimited) !== unlimited) wholeBetween('maxRetries', maxRetries, 0, unlimited)
  if (signal != null && typeof signal.addEventListener !== 'function') {
    throw new TypeError(mustBe('signal', 'an AbortSignal', signal))
  }
  return { ...options, signal: signal ?? undefined }
}

/** Copies `filter`, so that the caller can't change it while the store opens. abstract-level's own copy is shallow. */
export function withOwnFilter<T extends OpenOptions>(options: T | undefined): T | undefined {
  const filter = options?.filter
  if (typeof filter !== 'object' || filter === null || Array.isArray(filter)) return options
  const { prefixSeparator } = filter
  const copy = ArrayBuffer.isView(prefixSeparator) ? { prefixSeparator: Buffer.from(bytesOf(prefixSeparator)) } : {}
  return { ...options, filter: { ...filter, ...copy } } as T
}

/** The `filter` option that would produce these settings. */
export function toFilterOptions(settings: FilterSettings | null): FilterOptions | false {
  if (settings === null) return false
  const { perLevel, prefixRule, ...spec } = settings
  const prefix =
    prefixRule &&
    ('length' in prefixRule ? { prefixLength: prefixRule.length } : { prefixSeparator: prefixRule.separator })
  return { ...spec, allocation: perLevel ? 'per-level' : 'uniform', ...prefix }
}

function toPrefixRule({ prefixSeparator, prefixLength }: FilterOptions): PrefixRule | null {
  if (prefixSeparator !== undefined && prefixLength !== undefined)
    throw contradiction('prefixSeparator', 'prefixLength')
  if (prefixLength !== undefined)
    return { length: wholeBetween('filter.prefixLength', prefixLength, 1, MAX_PREFIX_BYTES) }
  if (prefixSeparator === undefined) return null
  if (typeof prefixSeparator !== 'string' && !ArrayBuffer.isView(prefixSeparator)) {
    throw new TypeError(mustBe('filter.prefixSeparator', 'a string or bytes', prefixSeparator))
  }
  const separator = new Uint8Array(
    typeof prefixSeparator === 'string' ? Buffer.from(prefixSeparator) : bytesOf(prefixSeparator),
  )
  if (separator.length > 0 && separator.length <= MAX_PREFIX_BYTES) return { separator }
  throw new RangeError(mustBe('filter.prefixSeparator', `from 1 to ${MAX_PREFIX_BYTES} bytes long`, prefixSeparator))
}

function toFilterSettings(options: false | FilterOptions): FilterSettings | null {
  if (options === false) return null
  if (typeof options !== 'object' || Array.isArray(options))
    throw new TypeError(mustBe('filter', 'false or an object', options))
  const unknown = Object.keys(options).find((key) => !FILTER_KEYS.includes(key))
  if (unknown !== undefined) {
    throw new TypeError(`The option 'filter.${unknown}' is unknown. The filter options are ${FILTER_KEYS.join(', ')}.`)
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

  const settings: FilterSettings = { type, perLevel: allocation === 'per-level', prefixRule: toPrefixRule(options) }
  if (falsePositiveRate === undefined) {
    settings.bitsPerKey = between('filter.bitsPerKey', bitsPerKey ?? 10, MIN_BITS_PER_KEY, MAX_BITS_PER_KEY)
  } else settings.falsePositiveRate = between('filter.falsePositiveRate', falsePositiveRate, MIN_RATE, 0.999)
  if (capacity !== undefined) settings.capacity = wholeBetween('filter.capacity', capacity, 1, MAX_CAPACITY)
  return settings
}

function mustBe(name: string, wanted: string, value: unknown): string {
  return `The option '${name}' must be ${wanted}, not ${inspect(value, { depth: 0, maxStringLength: 40 })}.`
}

function between(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw new TypeError(mustBe(name, 'a number', value))
  if (!(value >= min && value <= max)) throw new RangeError(mustBe(name, `from ${min} to ${max}`, value))
  return value
}

function wholeBetween(name: string, value: unknown, min: number, max: number): number {
  if (Number.isInteger(between(name, value, min, max))) return value as number
  throw new RangeError(mustBe(name, 'a whole number', value))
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
