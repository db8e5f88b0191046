// The checks of exercise 2. Its tables count their reads, and their filters err only where a check wants them to.

import { expectSame } from './expect.js'

const entriesOf = (values) => new Map(Object.entries(values).map(([key, value]) => [key, { key, value }]))

/** Looks `key` up in a store given as plain objects. Every filter says "maybe" to the keys in `falsePositives`. */
function attempt(lookUp, key, { memtable = {}, tables = [], falsePositives = [] }) {
  let reads = 0
  const tableOf = (values) => {
    const entries = entriesOf(values)
    const keys = [...entries.keys()].sort()
    const has = (asked) => entries.has(asked) || falsePositives.includes(asked)
    const read = (asked) => {
      reads++
      return entries.get(asked)
    }
    return { smallest: keys[0], largest: keys.at(-1), filter: { has }, read }
  }
  return { value: lookUp(key, entriesOf(memtable), tables.map(tableOf)), reads }
}

const expectValue = (lookUp, key, store, value, hint) =>
  expectSame(`The value of '${key}' in ${JSON.stringify(store)}`, attempt(lookUp, key, store).value, value, (actual) =>
    actual?.key === undefined
      ? typeof hint === 'function'
        ? hint(actual)
        : hint
      : "That is the whole entry. Return the entry's value.",
  )
const expectReads = (lookUp, key, store, reads, hint) =>
  expectSame(`The reads for '${key}' in ${JSON.stringify(store)}`, attempt(lookUp, key, store).reads, reads, hint)

/** A table whose range has 'cat' well inside it, so that only a check about ranges depends on them. */
const around = (values) => ({ ant: 'A', ...values, eel: 'E' })
const cat = (value) => around({ cat: value })

export const errorHints = [
  [
    /reading '(has|read)'|table\.(read|filter).* is not a function|has is not a function/,
    'Go through the tables with for...of, which gives each table. Then ask table.filter.has(key) and table.read(key).',
  ],
  [
    /(of|as it is) undefined/,
    'memtable.get(key) can give undefined, and so can table.read(key), even after a "maybe". Test for that before .value.',
  ],
]

export const checks = [
  {
    name: 'a key in the memtable is found',
    hint: "Ask memtable.get(key) first. If that gives an entry, return the entry's value.",
    run({ lookUp }) {
      expectValue(lookUp, 'cat', { memtable: { cat: 'new' } }, 'new')
      const hint = 'The memtable is newer than every table. If it has an entry, return at once, and read no table.'
      const store = { memtable: { cat: 'new' }, tables: [cat('old')] }
      expectValue(lookUp, 'cat', store, 'new', hint)
      expectReads(lookUp, 'cat', store, 0, hint)
    },
  },
  {
    name: 'a key in a table is found, and an absent key is not',
    hint: 'If the memtable has no entry, call table.read(key). Return its value from a for...of loop: forEach drops it.',
    run({ lookUp }) {
      const store = { tables: [cat('C')] }
      const skipped =
        'The table was never read. Skip it only if the filter says false, or if key < table.smallest or key > table.largest.'
      expectValue(lookUp, 'cat', store, 'C', attempt(lookUp, 'cat', store).reads === 0 ? skipped : undefined)
      expectReads(
        lookUp,
        'cat',
        store,
        1,
        'Each call of table.read(key) costs a read. Call it once, and keep the entry.',
      )
      const edges = "A table's smallest and largest keys are inside its range, so skip it on < and >, not on <= and >=."
      expectValue(lookUp, 'ant', store, 'A', edges)
      expectValue(lookUp, 'eel', store, 'E', edges)
      expectValue(lookUp, 'dog', store, undefined, 'If no table has an entry for the key, return undefined.')
    },
  },
  {
    name: 'the newest entry wins, and ends the search',
    hint: 'The tables come newest first. Return at the first entry for the key, and read no further.',
    run({ lookUp }) {
      const tables = [cat('new'), cat('old')]
      expectValue(lookUp, 'cat', { tables }, 'new')
      expectReads(lookUp, 'cat', { tables }, 1)
      const unsorted = { tables: [{ bee: 'B', cat: 'new', eel: 'E' }, cat('old')] }
      expectValue(lookUp, 'cat', unsorted, 'new')
    },
  },
  {
    name: 'a table without the key does not end the search',
    hint: "A filter's no rules out only its own table. Go on to the next with continue, not break or return.",
    run({ lookUp }) {
      const range =
        "A key outside one table's range may be in an older table. Go on with continue, not break or return."
      const [beside, above, below] = [around({}), { dog: 'D', eel: 'E' }, { ant: 'A', bee: 'B' }]
      const isFoundPast = (table) => attempt(lookUp, 'cat', { tables: [table, cat('C')] }).value === 'C'
      const onlyFirst = [beside, above, below].some(isFoundPast)
        ? undefined
        : 'Any table may have the key. Whatever rules one out, go on to the next, and give up only after the loop.'
      expectValue(lookUp, 'cat', { tables: [beside, cat('C')] }, 'C', onlyFirst)
      for (const table of [above, below]) expectValue(lookUp, 'cat', { tables: [table, cat('C')] }, 'C', range)
      const tables = [above, beside, below, beside, above, cat('C')]
      expectValue(
        lookUp,
        'cat',
        { tables },
        'C',
        'The tables overlap, and are in order of age, not of keys. Try each in turn.',
      )
    },
  },
  {
    name: 'a tombstone hides the older values',
    hint: 'An entry whose value is null ends the search too, in the memtable as in a table. Test the entry, not its value.',
    run({ lookUp }) {
      const ifNull = (actual) =>
        actual === null
          ? 'The search correctly ends at the tombstone. But a deleted key has no value: return undefined, not null.'
          : undefined
      expectValue(lookUp, 'cat', { tables: [cat(null), cat('old')] }, undefined, ifNull)
      expectValue(lookUp, 'cat', { memtable: { cat: null }, tables: [cat('old')] }, undefined, ifNull)
      expectValue(
        lookUp,
        'cat',
        { tables: [cat('back'), cat(null)] },
        'back',
        'A tombstone hides only what is older than it.',
      )
      const empty =
        'An empty string is a value like any other. Test for null with === or ??, since ! and || treat both as false.'
      expectValue(lookUp, 'cat', { tables: [cat(''), cat('old')] }, '', empty)
      expectValue(lookUp, 'cat', { memtable: { cat: '' }, tables: [cat('old')] }, '', empty)
    },
  },
  {
    name: 'a table is not read if its filter says no',
    hint: 'Ask table.filter.has(key) before table.read(key), and skip the table on a no.',
    run({ lookUp }) {
      expectReads(lookUp, 'cat', { tables: [around({}), cat('C')] }, 1)
    },
  },
  {
    name: 'a false positive costs a read, and changes no answer',
    hint: 'A "maybe" can be a false positive. If table.read(key) gives undefined, carry on with the next table.',
    run({ lookUp }) {
      const store = { tables: [around({}), cat('C')], falsePositives: ['cat'] }
      expectValue(lookUp, 'cat', store, 'C')
      expectReads(lookUp, 'cat', store, 2)
    },
  },
  {
    name: 'a table is not read if the key is outside its range',
    hint: 'A filter can give a false positive, but a range cannot. Skip the table if key < table.smallest or key > table.largest.',
    run({ lookUp }) {
      const outside = [{ ant: 'A' }, { eel: 'E' }]
      expectReads(lookUp, 'cat', { tables: outside, falsePositives: ['cat'] }, 0)
      const bytewise =
        'Compare keys with < and >, by which the tables are sorted. localeCompare uses a different order.'
      expectValue(lookUp, 'Zoo', { tables: [{ Ant: 'A', Zoo: 'Z', bee: 'B' }] }, 'Z', bytewise)
    },
  },
]
