// The scalable Bloom filter (Almeida and others, 2007): a list of classic filters, called stages. When the newest
// is full another is added, with twice the capacity and r times the rate. A lookup asks them all, so their rates
// add up, but never past the target: p(1 − r) · (1 + r + r² + ...) = p.
//
// The body of its byte form (byte-form.ts has the frame):
//
//   number  the target rate
//   number  stages
//   ...     each stage, oldest first, as the body of a classic filter (bit-filter.ts)

import { BitFilter, type Probe } from './bit-filter.ts'
import { BloomFilter } from './bloom.ts'
import { invalid, readForm, writeForm } from './byte-form.ts'
import { checkInteger, checkOptions, checkRate, MAX_BITS, MAX_COUNT, MIN_RATE } from './checks.ts'
import { optimalBits, optimalHashes } from './formulas.ts'
import { hashKey } from './hash.ts'
import { type FilterJSON, readJson, writeJson } from './json-form.ts'
import type { Key } from './key.ts'
import type { SizeByRate } from './shape.ts'

/** `capacity` is the first stage's. The rate holds for the whole filter, however far it grows. */
export type ScalableBloomFilterOptions = SizeByRate

const GROWTH = 2
/** r. The paper recommends 0.8 to 0.9: a lower r makes late stages large, and a higher r the first one. */
const TIGHTENING = 0.85
/** With fewer bits, random variation among a few keys could take a stage far over its share of the rate. */
const MIN_STAGE_BITS = 1024
/** A stage after this many doublings would be over the limit on bits. */
const MAX_STAGES = 32

/** A Bloom filter for an unknown number of keys. It grows to keep its rate. */
export class ScalableBloomFilter {
  /** @internal */
  readonly type = 'scalable'
  readonly #rate: number
  #stages: BloomFilter[]

  constructor(options: ScalableBloomFilterOptions) {
    checkOptions(options)
    if ('hashFunctions' in options && options.hashFunctions !== undefined) {
      throw new TypeError('A scalable filter does not accept hashFunctions')
    }
    this.#rate = checkRate('falsePositiveRate', options.falsePositiveRate)
    this.#stages = [this.#newStage(0, checkInteger('capacity', options.capacity, 1, MAX_COUNT))]
  }

  /** Reads what `toBytes` wrote. Throws if the bytes are damaged, or hold another kind of filter. */
  static fromBytes(bytes: Uint8Array): ScalableBloomFilter {
    return readForm(bytes, 'scalable', (body) => {
      const falsePositiveRate = body.number('the rate')
      if (!(falsePositiveRate >= MIN_RATE && falsePositiveRate < 1)) throw invalid(`the rate is ${falsePositiveRate}`)
      const length = body.integer('stages', 1, MAX_STAGES)
      const stages = Array.from({ length }, () => BitFilter.fromBody<BloomFilter>(body, BloomFilter))
      stages.forEach(({ bits, capacity, count }, i) => {
        // With these, the next stage is in proportion to the bytes that were read.
        if (capacity !== stages[0].capacity * GROWTH ** i || capacity > bits || count > capacity) {
          throw invalid(`stage ${i} cannot have ${count} keys, a capacity of ${capacity} and ${bits} bits`)
        }
      })
      const filter = new ScalableBloomFilter({ capacity: 1, falsePositiveRate })
      filter.#stages = stages
      return filter
    })
  }

  /** Reads what `toJSON` returned, and refuses what `fromBytes` would. */
  static fromJSON(value: unknown): ScalableBloomFilter {
    return ScalableBloomFilter.fromBytes(readJson(value))
  }

  /** The number of stages. */
  get stages(): number {
    return this.#stages.length
  }

  /** The bits of all stages. */
  get bits(): number {
    return this.#sum((stage) => stage.bits)
  }

  /** The number of bits that a new key sets. */
  get hashes(): number {
    return this.#newest.hashes
  }

  /** The number of keys that the present stages hold when full. */
  get capacity(): number {
    return this.#sum((stage) => stage.capacity)
  }

  /** The number of keys stored. A key that already tested positive is not stored, and not counted. */
  get count(): number {
    return this.#sum((stage) => stage.count)
  }

  /** The share of all stages' bits that are set. */
  get fillRatio(): number {
    return this.#sum((stage) => stage.fillRatio * stage.bits) / this.bits
  }

  /** The number of distinct keys, estimated from the bits that are set. Unlike `count`, it takes in false positives. */
  get estimatedCount(): number {
    let count = 0
    // A stage gets only the keys that the stages before it reject, so each of its keys stands for a few more.
    let rejected = 1
    for (const stage of this.#stages) {
      count += stage.estimatedCount / rejected
      rejected *= 1 - stage.expectedFalsePositiveRate
    }
    return Math.round(count)
  }

  /** The chance that an absent key tests positive in any stage, from the bits as they stand. */
  get expectedFalsePositiveRate(): number {
    return this.#stages.reduce((rate, stage) => rate + (1 - rate) * stage.expectedFalsePositiveRate, 0)
  }

  add(key: Key): void {
    const hash = hashKey(key)
    // Otherwise one key, added over and over, would make the filter grow.
    if (!this.hasHash(hash[0], hash[1])) this.addHash(hash[0], hash[1])
  }

  /** False if the key was never added. True if it was, or by chance. */
  has(key: Key): boolean {
    const hash = hashKey(key)
    return this.hasHash(hash[0], hash[1])
  }

  /** Goes back to one empty stage. */
  clear(): void {
    this.#stages.length = 1
    this.#stages[0].clear()
  }

  /** A versioned, checksummed copy, for `fromBytes`. The copy goes on growing as this one would. */
  toBytes(): Uint8Array {
    return writeForm('scalable', [this.#rate, this.stages, ...this.#stages.flatMap((stage) => stage.toBody())])
  }

  /** What `JSON.stringify` writes, for `fromJSON`. */
  toJSON(): FilterJSON {
    return writeJson(this.toBytes())
  }

  /** @internal */
  addHash(h1: number, h2: number): void {
    const { count, capacity } = this.#newest
    if (count >= capacity) this.#stages.push(this.#newStage(this.stages, capacity * GROWTH))
    this.#newest.addHash(h1, h2)
  }

  /** @internal */
  hasHash(h1: number, h2: number): boolean {
    // Newest first, since the large stages hold most of the keys.
    for (let i = this.#stages.length - 1; i >= 0; i--) {
      if (this.#stages[i].hasHash(h1, h2)) return true
    }
    return false
  }

  /** @internal Bits are numbered through the stages laid end to end, oldest first. */
  bit(index: number): boolean {
    let rest = checkInteger('index', index, 0, this.bits - 1)
    let i = 0
    while (rest >= this.#stages[i].bits) rest -= this.#stages[i++].bits
    return this.#stages[i].bit(rest)
  }

  /** @internal Each stage's probes end at its first unset bit. A stage with none unset ends the lookup. */
  probes(h1: number, h2: number): Probe[] {
    const probes: Probe[] = []
    let start = this.bits
    for (const stage of this.#stages.toReversed()) {
      start -= stage.bits
      for (const { bit, set } of stage.probes(h1, h2)) probes.push({ bit: start + bit, set })
      if (stage.hasHash(h1, h2)) break
    }
    return probes
  }

  /** @internal The key's bits in the stage that holds it, or in the newest if none does. */
  hashPositions(h1: number, h2: number): number[] {
    const holder = this.#stages.findLast((stage) => stage.hasHash(h1, h2)) ?? this.#newest
    const start = this.#stages.slice(0, this.#stages.indexOf(holder)).reduce((sum, stage) => sum + stage.bits, 0)
    return holder.hashPositions(h1, h2).map((bit) => start + bit)
  }

  get #newest(): BloomFilter {
    return this.#stages[this.#stages.length - 1]
  }

  #newStage(index: number, capacity: number): BloomFilter {
    const bits = optimalBits(capacity, this.#rate * (1 - TIGHTENING) * TIGHTENING ** index)
    if (bits > MAX_BITS) {
      throw new RangeError(
        `A stage of capacity ${capacity} at this falsePositiveRate would need more than ${MAX_BITS} bits`,
      )
    }
    return new BloomFilter({ bits: Math.max(bits, MIN_STAGE_BITS), hashes: optimalHashes(bits, capacity), capacity })
  }

  #sum(of: (stage: BloomFilter) => number): number {
    return this.#stages.reduce((sum, stage) => sum + of(stage), 0)
  }
}
