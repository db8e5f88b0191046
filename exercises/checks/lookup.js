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

const expectValue = (lookUp, key, store, value) =>
  expectSame(`The value of '${key}' in ${JSON.stringify(store)}`, attempt(lookUp, key, store).value, value)
const expectReads = (lookUp, key, store, reads) =>
  expectSame(`The reads for '${key}' in ${JSON.stringify(store)}`, attempt(lookUp, key, store).reads, reads)

export const checks = [
  {
    name: 'a key in the memtable is found',
    hint: "Ask memtable.get(key) first. If that gives an entry, return the entry's value.",
    run({ lookUp }) {
      expectValue(lookUp, 'cat', { memtable: { cat: 'new' }, tables: [{ cat: 'old' }] }, 'new')
    },
  },
  {
    name: 'a key in any table is found, and an absent key is not',
    hint: "Go through the tables with table.read(key). A table's smallest and largest keys are inside its range.",
    run({ lookUp }) {
      const store = { tables: [{ ant: 'A', eel: 'E' }, { cat: 'C' }] }
      for (const key of ['ant', 'cat', 'eel']) expectValue(lookUp, key, store, key[0].toUpperCase())
      expectValue(lookUp, 'dog', store, undefined)
    },
  },
  {
    name: 'the newest entry wins, and ends the search',
    hint: 'The tables come newest first. Return at the first entry for the key, and read no further.',
    run({ lookUp }) {
      const tables = [{ cat: 'new' }, { cat: 'old' }]
      expectValue(lookUp, 'cat', { tables }, 'new')
      expectReads(lookUp, 'cat', { tables }, 1)
      expectReads(lookUp, 'cat', { memtable: { cat: 'newest' }, tables }, 0)
    },
  },
  {
    name: 'a tombstone hides the older values',
    hint: 'An entry whose value is null ends the search too, with undefined. An empty string is a value like any other.',
    run({ lookUp }) {
      expectValue(lookUp, 'cat', { tables: [{ cat: null }, { cat: 'old' }] }, undefined)
      expectValue(lookUp, 'cat', { memtable: { cat: null }, tables: [{ cat: 'old' }] }, undefined)
      expectValue(lookUp, 'cat', { tables: [{ cat: 'back' }, { cat: null }] }, 'back')
      expectValue(lookUp, 'cat', { tables: [{ cat: '' }, { cat: 'old' }] }, '')
    },
  },
  {
    name: 'a table is not read if its filter says no',
    hint: 'Ask table.filter.has(key) before table.read(key), and skip the table on a no.',
    run({ lookUp }) {
      expectReads(lookUp, 'cat', { tables: [{ ant: 'A', eel: 'E' }, { cat: 'C' }] }, 1)
    },
  },
  {
    name: 'a false positive costs a read, and changes no answer',
    hint: 'A "maybe" is no promise. If table.read(key) gives undefined, carry on with the next table.',
    run({ lookUp }) {
      const store = { tables: [{ ant: 'A', eel: 'E' }, { cat: 'C' }], falsePositives: ['cat'] }
      expectValue(lookUp, 'cat', store, 'C')
      expectReads(lookUp, 'cat', store, 2)
    },
  },
  {
    name: 'a table is not read if the key is outside its range',
    hint: 'A filter can err, and a range cannot. Skip the table if key < table.smallest or key > table.largest.',
    run({ lookUp }) {
      expectReads(lookUp, 'cat', { tables: [{ ant: 'A' }, { eel: 'E' }], falsePositives: ['cat'] }, 0)
    },
  },
]
