// The checks of exercise 3. A table is written as text: "a=1 b=†" has a value for a, and a tombstone for b.

import { expectSame, Mismatch } from './expect.js'

const parse = (text) =>
  [...text.matchAll(/(\w+)=(\S*)/g)].map(([, key, value]) => ({ key, value: value === '†' ? null : value }))
const spell = (entry) => `${entry.key}=${entry.value ?? '†'}`

const PAST_THE_END = 'Past the end of an array there is no entry. Compare an index with the length before you use it.'
const SMALLER_FIRST =
  'Keep an index into each array. Compare the two entries by .key with <, yield the smaller, and advance only its index.'
const MOVE_ON =
  'The same entry came out again. After each yield, advance the index of the array that the entry came from.'

/** What `merge` yields, as text. It is cut short, since a merge that forgets to move on would never end. */
function yielded(merge, newer, older, isLastLevel, most) {
  const merged = []
  for (const entry of merge(parse(newer), parse(older), isLastLevel)) {
    if (entry === undefined) throw new Mismatch(`From '${newer}' and '${older}', it yielded undefined.`, PAST_THE_END)
    if (entry?.key === undefined || entry.value === undefined) {
      const hint = 'Yield whole entries, { key, value }, one at a time: not a key, a value or an array.'
      throw new Mismatch(`From '${newer}' and '${older}', it yielded ${JSON.stringify(entry)}.`, hint)
    }
    if (merged.push(spell(entry)) === most) break
  }
  return merged
}

/** `hint` may be a function of the result. With `most`, only so many of the first entries are taken. */
function expectMerge(merge, [newer, older, isLastLevel = false], expected, hint, most) {
  const merged = yielded(merge, newer, older, isLastLevel, most ?? parse(`${newer} ${older}`).length + 2)
  const where = isLastLevel ? ' in the last level' : ''
  const what = `${most ? 'The start of merging' : 'Merging'} the newer '${newer}' with the older '${older}'${where}`
  expectSame(what, merged.join(' '), expected, new Set(merged).size < merged.length ? MOVE_ON : hint)
}

export const errorHints = [[/(of|as it is) undefined/, PAST_THE_END]]

export const checks = [
  {
    name: 'the keys come out in order',
    hint: SMALLER_FIRST,
    run({ merge }) {
      const nothing =
        'Produce each entry with `yield entry`, as your loop reaches it. What a generator returns is ignored.'
      expectMerge(merge, ['b=1 y=1', 'a=2 z=2'], 'a=2 b=1', (actual) => (actual === '' ? nothing : undefined), 2)
      const bytewise =
        'Compare keys with < and >, by which the tables are sorted. localeCompare uses a different order.'
      expectMerge(merge, ['a=1 y=1', 'B=2 z=2'], 'B=2 a=1', bytewise, 2)
    },
  },
  {
    name: 'when one table runs out, the rest of the other follows',
    hint: 'Go on until both indexes are at their ends, whichever array runs out first.',
    run({ merge }) {
      for (const [newer, older, expected] of [
        ['b=1', 'a=2 c=2 d=2', 'a=2 b=1 c=2 d=2'],
        ['a=1 c=1 d=1', 'b=2', 'a=1 b=2 c=1 d=1'],
        ['a=1 b=1 e=1 y=1', 'c=2 d=2 z=2', 'a=1 b=1 c=2 d=2 e=1 y=1 z=2'],
      ]) {
        // A merge that goes wrong before either table has run out is told about the order.
        expectMerge(merge, [newer, older], expected, (actual) =>
          expected.startsWith(actual) ? undefined : SMALLER_FIRST,
        )
      }
      const empty = 'Either array may be empty from the start. Then the result is the other one.'
      expectMerge(merge, ['', 'a=2'], 'a=2', empty)
      expectMerge(merge, ['a=1', ''], 'a=1', empty)
      expectMerge(merge, ['', ''], '', empty)
    },
  },
  {
    name: 'of two versions of a key, only the newer is kept',
    hint: 'When the two keys are equal, yield the newer entry and advance both indexes.',
    run({ merge }) {
      expectMerge(merge, ['a=new c=new', 'a=old b=old c=old'], 'a=new b=old c=new')
    },
  },
  {
    name: 'above the last level, tombstones are kept',
    hint: 'Unless isLastLevel, a still older table may hold a value for the key. Without the tombstone, that value would come back.',
    run({ merge }) {
      expectMerge(merge, ['b=† y=1', 'c=† z=2'], 'b=† c=† y=1 z=2')
      const newerWins =
        'The newer entry wins, whichever of the two is a tombstone. Above the last level, yield it as it is.'
      expectMerge(merge, ['a=† b=new', 'a=old b=†'], 'a=† b=new', newerWins)
      expectMerge(merge, ['a=† b=†', 'a=old c=†'], 'a=† b=† c=†')
    },
  },
  {
    name: 'in the last level, tombstones are dropped, and so are the values that they hid',
    hint: 'If isLastLevel, yield no entry whose value is null, from either table.',
    run({ merge }) {
      const goOn = (actual) =>
        actual.includes('†') ? undefined : 'Leave out only the tombstone, and go on with the entries after it.'
      expectMerge(merge, ['a=† c=1 y=1', 'b=† d=2 z=2', true], 'c=1 d=2 y=1 z=2', goOn)
      const rest = 'The tombstones that are left when the other table has run out must be dropped too.'
      expectMerge(merge, ['a=1', 'b=† c=2', true], 'a=1 c=2', rest)
      expectMerge(merge, ['b=† c=1', 'a=2', true], 'a=2 c=1', rest)
      const hidden = (actual) =>
        actual.includes('old')
          ? 'A deleted value came back. Let the tombstone replace the older entry first, and only then drop it.'
          : undefined
      expectMerge(merge, ['a=† y=1', 'a=old z=2', true], 'y=1 z=2', hidden)
      expectMerge(merge, ['a=new', 'a=†', true], 'a=new', 'A tombstone hides only what is older than it.')
      const empty = 'An empty string is a value like any other. Test for a tombstone with === null.'
      expectMerge(merge, ['a= c= y=1', 'b= c=old z=2', true], 'a= b= c= y=1 z=2', empty)
      expectMerge(merge, ['a= c=', 'b= d=', false], 'a= b= c= d=', empty)
      expectMerge(merge, ['a=† b= e=†', 'a=old b=† c=† d=old', true], 'b= d=old')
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
