// Follows one key down the tree with `explain()`, and finds keys that are worth following.

import { keyHash, treeShape } from '../../level/inspect.ts'
import { toShortText, toText } from './key-text.ts'
import type { KeyKind, Trace } from './protocol.ts'
import { Refusal } from './refusal.ts'
import { absentKey, MAX_PICKED_KEY_BYTES, type Sample, sampleOf } from './sample.ts'
import type { Database, Subject } from './subject.ts'
import { describeTree } from './tree.ts'

const MAX_PICKS = 50
/** The search for a false positive tries this many suffixes on each of so many keys, within a number of filter checks. */
const SUFFIXES = 250
const MAX_SEARCH_KEYS = 1000
const MAX_FILTER_CHECKS = 5_000_000

export async function trace(subject: Subject, key: Buffer): Promise<Trace> {
  const { db } = subject
  const { found, steps } = await db.explain(key)
  const value = found ? await db.get(key) : undefined
  return {
    key: toText(key),
    at: (await sampleOf(db)).positionOf(key),
    value: value === undefined ? null : { text: toShortText(value), bytes: value.length },
    steps: steps.map(({ source, table, outcome, blockReads }) => ({ source, table, outcome, blockReads })),
    tree: await describeTree(subject),
  }
}

export async function findKey(db: Database, kind: KeyKind): Promise<Buffer> {
  const sample = await sampleOf(db)
  if (sample.keys.length === 0) throw new Refusal(409, 'The store has no keys yet.')
  if (kind === 'false-positive') return findFalsePositive(db, sample)
  for (let attempt = 1; attempt <= MAX_PICKS; attempt++) {
    const key = kind === 'stored' ? sample.pick() : absentKey(sample.pick(), attempt)
    if (kind === 'stored' && key.length > MAX_PICKED_KEY_BYTES) continue
    if ((await db.has(key)) === (kind === 'stored')) return key
  }
  throw new Refusal(409, `None of ${MAX_PICKS} keys tried was ${kind} and short enough to show. Type one in.`)
}

/** Asks the filters directly, which reads nothing and keeps the search out of the observed rates. */
function findFalsePositive(db: Database, sample: Sample): Buffer {
  const tables = treeShape(db).tables.filter(({ filter }) => filter !== null)
  if (tables.length === 0) throw new Refusal(409, 'No table has a filter in use, so there is no false positive.')
  let tried = 0
  for (let round = 0, checks = 0; round < MAX_SEARCH_KEYS && checks < MAX_FILTER_CHECKS; round++) {
    const near = sample.pick()
    const first = absentKey(near, 1)
    const covering = tables.filter((table) => covers(table, first))
    for (let number = 1; number <= SUFFIXES && covering.length > 0; number++) {
      const key = absentKey(near, number)
      const [h1, h2] = keyHash(key)
      const fooled = covering.some((table) => table.filter?.hasHash(h1, h2) && covers(table, key))
      if (fooled && db.getSync(key) === undefined) return key
      checks += covering.length
      tried++
    }
  }
  const remedy = 'Fewer bits a key would make one easier to find.'
  throw new Refusal(409, `No filter was fooled by any of ${tried.toLocaleString('en')} absent keys. ${remedy}`)
}

export function covers({ smallest, largest }: { smallest: Buffer; largest: Buffer }, key: Buffer): boolean {
  return smallest.compare(key) <= 0 && key.compare(largest) <= 0
}
