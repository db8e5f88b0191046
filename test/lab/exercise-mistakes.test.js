// Wrong solutions such as learners write. Each is a right one with one change, and must get a hint about that change.

import { describe, expect, test } from 'vitest'
import * as filter from '../../exercises/checks/filter.js'
import { firstFailure } from '../../exercises/checks/first-failure.js'
import * as lookup from '../../exercises/checks/lookup.js'
import * as merge from '../../exercises/checks/merge.js'
import { murmur3 } from '../../src/filters/index.ts'

const FILTER = `class Filter {
  constructor(m, k) { this.m = m; this.k = k; this.bits = new Uint8Array(m) }
  positions(key) {
    const places = []
    for (let i = 0; i < this.k; i++) places.push(murmur3(key, i) % this.m)
    return places
  }
  add(key) { for (const at of this.positions(key)) this.bits[at] = 1 }
  has(key) {
    for (const p of this.positions(key)) if (this.bits[p] === 0) return false
    return true
  }
}
return { Filter }`

const LOOKUP = `function lookUp(key, memtable, tables) {
  const recent = memtable.get(key)
  if (recent !== undefined) return recent.value ?? undefined
  for (const table of tables) {
    if (key < table.smallest || key > table.largest) continue
    if (!table.filter.has(key)) continue
    const entry = table.read(key)
    if (entry !== undefined) return entry.value ?? undefined
  }
  return undefined
}
return { lookUp }`

const MERGE = `function* merge(newer, older, isLastLevel) {
  const keeps = (entry) => entry.value !== null || !isLastLevel
  let i = 0, j = 0
  while (i < newer.length && j < older.length) {
    let entry
    if (newer[i].key < older[j].key) entry = newer[i++]
    else if (newer[i].key > older[j].key) entry = older[j++]
    else { entry = newer[i]; i++; j++ }
    if (keeps(entry)) yield entry
  }
  for (; i < newer.length; i++) if (keeps(newer[i])) yield newer[i]
  for (; j < older.length; j++) if (keeps(older[j])) yield older[j]
}
return { merge }`

const HASH = 'murmur3(key, i) % this.m'
const HAS_LOOP = 'for (const p of this.positions(key)) if (this.bits[p] === 0) return false'
const FILTER_MISTAKES = [
  ['takes no remainder', ' % this.m', '', 'The remainder'],
  ['counts the bits from 1', '% this.m', '% this.m + 1', 'from 0 to m − 1'],
  ['takes the remainder by k', '% this.m', '% this.k', 'Any bit from 0 to m − 1'],
  ['never reaches the last bit', '% this.m', '% (this.m - 1)', 'Any bit from 0 to m − 1'],
  ['makes the hash signed', HASH, '(murmur3(key, i) | 0) % this.m', 'negative'],
  ['uses one seed', 'key, i)', 'key, 1)', 'its own seed'],
  ['adds i to one hash', HASH, '(murmur3(key) + i) % this.m', 'its own seed'],
  ['multiplies one hash by i', HASH, '(murmur3(key) * i) % this.m', 'its own seed'],
  ['takes random seeds', 'key, i)', 'key, Math.floor(Math.random() * 1e9))', 'fixed seed'],
  ['leaves the key out', 'key, i)', 'i)', 'Hash the key itself'],
  ['swaps the key and the seed', 'key, i)', 'i, key)', 'the key first'],
  ['makes a position too many', 'i < this.k', 'i <= this.k', 'each seed from 0 to k − 1'],
  ['always makes three positions', 'i < this.k', 'i < 3', 'not always 3'],
  ['returns no positions', 'return places', '', 'must return an array'],
  ['forgets "this"', '% this.m', '% m', 'start with this'],
  ['flips the bits', '] = 1', '] ^= 1', 'do not flip'],
  ['counts up', '] = 1', ']++', 'count up'],
  ['clears the filter in add', 'add(key) {', 'add(key) { this.bits.fill(0);', 'never clears'],
  ['packs eight bits in a byte', 'this.bits[at] = 1', 'this.bits[at >> 3] |= 1 << (at & 7)', 'whole byte'],
  ['adds with for...in', 'at of', 'at in', 'for...of'],
  ['tests with for...in', 'p of', 'p in', 'for...of'],
  ['forgets the last return', 'return true', '', 'true or false'],
  ['compares a bit with true', '=== 0', '!== true', 'the number 1'],
  [
    'returns from forEach',
    HAS_LOOP,
    'this.positions(key).forEach((p) => { if (!this.bits[p]) return false })',
    'forEach',
  ],
  ['assigns in has', HAS_LOOP, 'return this.positions(key).every((p) => (this.bits[p] = 1))', '= assigns'],
  ['is content with one bit', HAS_LOOP, 'return this.positions(key).some((p) => this.bits[p])', 'all of them'],
  ['answers at the first bit', 'return false', 'return false; else return true', 'all of them'],
]

const RANGE = 'if (key < table.smallest || key > table.largest) continue'
const FOUND = 'if (entry !== undefined) return entry.value ?? undefined'
const LOOKUP_MISTAKES = [
  ['stops at a table whose range misses the key', 'largest) continue', 'largest) break', "outside one table's range"],
  ['stops at a table above the key', RANGE, `if (key < table.smallest) break; ${RANGE}`, "outside one table's range"],
  ['stops at a table below the key', RANGE, `if (key > table.largest) return; ${RANGE}`, "outside one table's range"],
  ["stops at a filter's no", 'has(key)) continue', 'has(key)) return', "A filter's no"],
  ['stops at a false positive', FOUND, 'return entry?.value ?? undefined', 'can be a false positive'],
  ['trusts a "maybe"', 'if (entry !== undefined) ', '', 'even after a "maybe"'],
  ['expects an entry in the memtable', 'recent !== undefined', 'recent.value !== undefined', 'can give undefined'],
  ['looks only at the first table', 'of tables', 'of tables.slice(0, 1)', 'Any table may have the key'],
  ['leaves out the memtable', 'memtable.get(key)', 'undefined', 'memtable.get(key) first'],
  ['goes oldest first', 'of tables', 'of tables.toReversed()', 'newest first'],
  ['loops with for...in', 'of tables', 'in tables', 'for...of'],
  ["returns the memtable's entry", 'recent.value ?? undefined', 'recent', 'whole entry'],
  ["returns a table's entry", 'entry.value ?? undefined', 'entry', 'whole entry'],
  ['returns null for an absent key', '}\n  return undefined', '}\n  return null', 'If no table has an entry'],
  ['returns null for a deleted key', 'entry.value ?? undefined', 'entry.value', 'undefined, not null'],
  ["passes over a table's tombstone", 'entry !== undefined', 'entry?.value != null', 'ends the search too'],
  ["passes over the memtable's tombstone", 'recent !== undefined', 'recent?.value != null', 'in the memtable as'],
  ["takes a table's empty string for no value", 'entry.value ??', 'entry.value ||', 'empty string'],
  ["takes the memtable's empty string for no value", 'recent.value ??', 'recent.value ||', 'empty string'],
  ['reads twice', 'return entry.value', 'return table.read(key).value', 'Call it once'],
  ['ignores the filter', 'if (!table.filter.has(key)) continue', '', 'before table.read(key)'],
  ['inverts the filter', '!table.filter', 'table.filter', 'only if the filter says false'],
  ['leaves the ends out of the range', 'key > table', 'key >= table', 'inside its range'],
  ['ignores the range', RANGE, '', 'a range cannot'],
  ['joins the bounds with &&', 'smallest ||', 'smallest &&', 'or key > table.largest'],
]

const EQUAL = '{ entry = newer[i]; i++; j++ }'
const START = 'let i = 0, j = 0'
const MERGE_MISTAKES = [
  ['returns an array', START, `return [...newer, ...older]; ${START}`, 'What a generator returns'],
  ['yields values', 'yield entry', 'yield entry.value', 'whole entries'],
  ['puts one table after the other', 'while (i <', 'while (false && i <', 'yield the smaller'],
  ['compares entries, not keys', /\]\.key/g, ']', 'by .key'],
  ['moves both indexes on', 'entry = older[j++]', '{ entry = older[j++]; i++ }', 'only its index'],
  [
    'compares as a dictionary does',
    /newer\[i\]\.key ([<>]) older\[j\]\.key/g,
    'newer[i].key.localeCompare(older[j].key) $1 0',
    'localeCompare',
  ],
  ['does not move on', 'older[j++]', 'older[j]', 'advance the index'],
  ['reads past the end', 'length && j', 'length || j', 'Past the end'],
  ['drops the rest of the older table', 'for (; j <', 'for (; false && j <', 'until both indexes'],
  ['drops the rest of the newer table', 'for (; i <', 'for (; false && i <', 'until both indexes'],
  ['keeps both versions', EQUAL, 'entry = newer[i++]', 'advance both indexes'],
  ['keeps the older version', 'entry = newer[i];', 'entry = older[j];', 'yield the newer entry'],
  [
    'lets an older tombstone win',
    'entry = newer[i];',
    'entry = older[j].value === null ? older[j] : newer[i];',
    'newer entry wins',
  ],
  ['always drops tombstones', ' || !isLastLevel', '', 'Unless isLastLevel'],
  ['inverts isLastLevel', '!isLastLevel', 'isLastLevel', 'Unless isLastLevel'],
  ['never drops tombstones', '!== null', '!== undefined', 'whose value is null'],
  ['stops at a tombstone', 'yield entry', 'yield entry; else return', 'go on with the entries after it'],
  ['keeps the tombstones in the rest', 'if (keeps(older[j])) ', '', 'has run out'],
  ['drops tombstones before merging', START, `newer = newer.filter(keeps); ${START}`, 'came back'],
  ['takes an empty string for a tombstone', 'entry.value !== null', 'entry.value', 'empty string'],
  ['sorts the tables again', START, `newer.sort((a, b) => (a.key < b.key ? -1 : 1)); ${START}`, 'sorted already'],
]

const load = (source) => new Function('murmur3', `'use strict'; ${source}`)(murmur3)

describe.each([
  ['filter', filter, FILTER, FILTER_MISTAKES],
  ['lookup', lookup, LOOKUP, LOOKUP_MISTAKES],
  ['merge', merge, MERGE, MERGE_MISTAKES],
])('a %s', (_, exercise, right, mistakes) => {
  test('that is right passes, though it is not the given solution', () => {
    expect(firstFailure(exercise, load(right))).toBeNull()
  })

  test.each(mistakes)('that %s gets a hint about that', (_, before, after, words) => {
    expect(firstFailure(exercise, load(right.replace(before, after)))?.hint).toContain(words)
  })
})

test.each(['(murmur3(key, 0) + i * murmur3(key, 1)) % this.m', 'murmur3(key + i) % this.m'])(
  'a filter whose positions are %s passes too',
  (hash) => expect(firstFailure(filter, load(FILTER.replace(HASH, hash)))).toBeNull(),
)

test('a loop that never ends is stopped, with a hint about loops', () => {
  const endless = { checks: [{ run: () => load('for (;;);') }], errorHints: [] }
  expect(firstFailure(endless, {}, 10).hint).toContain('advance an index')
})
