// The checks of exercise 3. A table is written as text: "a=1 b=†" has a value for a, and a tombstone for b.

import { expectSame, Mismatch } from './expect.js'

const parse = (text) =>
  [...text.matchAll(/(\w+)=(\S*)/g)].map(([, key, value]) => ({ key, value: value === '†' ? null : value }))
const spell = (entry) => (entry?.key === undefined ? String(entry) : `${entry.key}=${entry.value ?? '†'}`)

function expectMerge(merge, newer, older, isLastLevel, expected) {
  const inputs = [parse(newer), parse(older)]
  // Cut short, since a merge that forgets to move on would never end.
  const most = inputs.flat().length + 2
  const merged = []
  for (const entry of merge(...inputs, isLastLevel)) if (merged.push(spell(entry)) === most) break
  const where = isLastLevel ? ' in the last level' : ''
  expectSame(`Merging the newer '${newer}' with the older '${older}'${where}`, merged.join(' '), expected)
}

export const checks = [
  {
    name: 'the keys come out in order',
    hint: 'Keep an index into each array. Yield the entry with the smaller key, and move that index on.',
    run({ merge }) {
      const [first, second] = merge(parse('b=1 c=1'), parse('a=2 d=2'), false)
      expectSame("The first two entries from 'b=1 c=1' and 'a=2 d=2'", [first, second].map(spell), ['a=2', 'b=1'])
    },
  },
  {
    name: 'when one table runs out, the rest of the other follows',
    hint: 'Go on until both indexes are at their ends. Past the end of an array there is no key to compare.',
    run({ merge }) {
      expectMerge(merge, 'b=1', 'a=2 c=2 d=2', false, 'a=2 b=1 c=2 d=2')
      expectMerge(merge, 'a=1 c=1 d=1', 'b=2', false, 'a=1 b=2 c=1 d=1')
      expectMerge(merge, '', '', false, '')
    },
  },
  {
    name: 'of two versions of a key, only the newer is kept',
    hint: 'When the two keys are equal, yield the newer entry and move both indexes on.',
    run({ merge }) {
      expectMerge(merge, 'a=new c=new', 'a=old b=old c=old', false, 'a=new b=old c=new')
    },
  },
  {
    name: 'above the last level, tombstones are kept',
    hint: 'A still older table may hold a value for the key. Without its tombstone, that value would come back.',
    run({ merge }) {
      expectMerge(merge, 'a=† b=†', 'a=old c=†', false, 'a=† b=† c=†')
    },
  },
  {
    name: 'in the last level, tombstones go, and so do the values that they hid',
    hint: 'If isLastLevel, yield no entry whose value is null, from either table. An empty string is still a value.',
    run({ merge }) {
      expectMerge(merge, 'a=† b= e=†', 'a=old b=† c=† d=old', true, 'b= d=old')
      expectMerge(merge, 'a=1', 'b=† c=2', true, 'a=1 c=2')
    },
  },
  {
    name: 'it streams, so that a table need not fit in memory',
    hint: 'Both tables are sorted already. Yield each entry as you reach it, without gathering or sorting them.',
    run({ merge }) {
      const touched = new Set()
      const table = (suffix) =>
        Array.from({ length: 500 }, (_, i) => ({
          value: 'v',
          get key() {
            touched.add(this)
            return `${1000 + i}${suffix}`
          },
        }))
      const [_first] = merge(table('a'), table('b'), false)
      if (touched.size > 10) throw new Mismatch(`It looked at ${touched.size} keys before it yielded the first.`)
    },
  },
]
