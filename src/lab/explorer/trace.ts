// Follows one key down the tree with `explain()`, and finds keys that are worth following.

import { keyHash, type TableShape, treeShape } from '../../inspect/open-store.ts'
import { covers } from '../measure.ts'
import { count } from '../units.ts'
import { type Database, toShortText, toText } from './key-text.ts'
import type { KeyKind, Trace } from './protocol.ts'
import { Refusal } from './refusal.ts'
import { absentKey, MAX_PICKED_KEY_BYTES, type Sample, sampleOf } from './sample.ts'
import type { Subject } from './subject.ts'
import { describeTree } from './tree.ts'

const MAX_PICKS = 50
/** The search for a false positive tries this many suffixes on each key, for a limited number of keys. */
const SUFFIXES = 250
const MAX_SEARCH_KEYS = 1000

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

/**
 * Asks the filters directly, which reads nothing and keeps the search out of the observed rates. Of those that cover a
 * key it asks the weakest, since that is where most false positives happen.
 */
function findFalsePositive(db: Database, sample: Sample): Buffer {
  const tables = treeShape(db).tables.filter(({ filter }) => filter !== null)
  if (tables.length === 0) throw new Refusal(409, 'No table has a filter in use, so there is no false positive.')
  const rateOf = ({ filter }: TableShape): number => filter?.expectedFalsePositiveRate ?? 0
  tables.sort((a, b) => rateOf(b) - rateOf(a))
  let tried = 0
  for (let round = 0; round < MAX_SEARCH_KEYS; round++) {
    const near = sample.pick()
    const first = absentKey(near, 1)
    const table = tables.find((each) => covers(each, first))
    for (let number = 1; number <= SUFFIXES && table !== undefined; number++, tried++) {
      const key = absentKey(near, number)
      if (table.filter?.hasHash(...keyHash(key)) && covers(table, key) && db.getSync(key) === undefined) return key
    }
  }
  const remedy = 'Fewer bits per key would make one easier to find.'
  throw new Refusal(409, `None of ${count(tried)} absent keys was a false positive. ${remedy}`)
}
