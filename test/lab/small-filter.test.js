import { expect, test } from 'vitest'
import { BloomFilter, murmur3 } from '../../src/filters/index.ts'
import { SmallFilter } from '../../src/lab/small-filter/model.ts'

const bitsOf = (filter) => filter.setters.map((_, bit) => Number(filter.isSet(bit))).join(' ')

function example() {
  const filter = new SmallFilter(5, 'example')
  for (const key of ['9', '11']) filter.play({ verb: 'Add', key })
  return filter
}

test('a false positive is credited to as few keys as explain it', () => {
  const filter = example()
  expect(bitsOf(filter)).toBe('1 1 0 0 1')
  expect(filter.play({ verb: 'Test', key: '15' })).toMatch(/^The filter says no, which is correct: bit 3 is 0/)
  expect(filter.play({ verb: 'Test', key: '16' })).toMatch(/a false positive\. .* but 11 set bits 0 and 1\.$/)
  filter.play({ verb: 'Add', key: '3' })
  expect(filter.play({ verb: 'Test', key: '15' })).toMatch(/but 11 set bit 0, and 3 set bit 3\.$/)
})

test('removing a key makes its neighbour a false negative, until that is added again', () => {
  const filter = example()
  expect(filter.play({ verb: 'Remove', key: '11' })).toContain('But 9 needed one of those too')
  expect([bitsOf(filter), filter.answer('9'), filter.answer('11')]).toEqual(['0 0 0 0 1', 'false-negative', 'no'])
  expect(filter.play({ verb: 'Test', key: '9' })).toContain('removing 11 cleared bit 1')
  filter.play({ verb: 'Add', key: '9' })
  expect(filter.answer('9')).toBe('found')
})

test('removing a key that was not added changes nothing', () => {
  const filter = example()
  expect(filter.play({ verb: 'Remove', key: '16' })).toContain('nothing to remove')
  expect(bitsOf(filter)).toBe('1 1 0 0 1')
})

test("with real hashes it takes any key, and has the bits and the answers of the library's filter", () => {
  expect(example().takes('otter')).toBe(false)
  const filter = new SmallFilter(32, 3)
  const twin = new BloomFilter({ bits: 32, hashFunctions: [0, 1, 2].map((seed) => (key) => murmur3(key, seed)) })
  for (const key of ['otter', '鍵', '7', 'a b', 'yak']) {
    expect(filter.takes(key)).toBe(true)
    filter.play({ verb: 'Add', key })
    twin.add(key)
  }
  for (let i = 0; i < 32; i++) expect(filter.isSet(i)).toBe(twin.bit(i))
  for (let i = 0; i < 200; i++) expect(filter.answer(`${i}`) !== 'no').toBe(twin.has(`${i}`))
})
