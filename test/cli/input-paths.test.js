import { expect, test } from 'vitest'
import { read } from './readers.js'

test.for([
  ['a.b.c', '{"a":{"b":{"c":12345678901234567890}}}', '12345678901234567890'],
  ['a.b', '{"a":{"b":"nested"},"a.b":"exact"}', 'exact'],
  ['a.b.c', '{"a":{"b.c":"x"}}', 'x'],
  ['properties.iso_a2', '{"Properties":{"ISO A2":"FR"}}', 'FR'],
  ['codes.1', '{"codes":["a","b"]}', 'b'],
])('the key %s of %s is %s', async ([key, json, expected]) => {
  expect(await read(json, { key })).toEqual([[expected, json]])
})

test('a path finds only what the row has', async () => {
  for (const key of ['a.length', 'b.length', 'c.constructor']) {
    await expect(read('{"a":[],"b":"x","c":{"d":1}}', { key })).rejects.toThrow('The fields are: "a", "b", "c.d"')
  }
})

test('the rows at a path keep their lines, and a wrong path or a cut file is refused', async () => {
  const page = '{"x":"\\"data\\":[{",\n"meta":{"data":[{"id":0}]},\r\n"d\\u0061ta":[\n{"id":1}],"more":[1]}\n'
  expect(await read(page + page, { rows: 'data' })).toEqual(Array(2).fill(['1', '{"id":1}']))
  await expect(read(page, { rows: 'data', key: 'a' })).rejects.toThrow('line 4: ')
  await expect(read(page, { rows: 'meta' })).rejects.toThrow(/no array at "meta"\. Try --rows/)
  await expect(read(page.slice(0, -2), { rows: 'data' })).rejects.toThrow('cut short')
})

test('an object too large for a row points to the rows in it, which are then streamed', async () => {
  const content = `{"features":[${Array(170).fill(`{"id":1,"a":"${'x'.repeat(1e5)}"}`)}]}`
  await expect(read(content)).rejects.toThrow(/over 16 MiB.*--rows features/)
  expect(await read(content, { rows: 'features' })).toHaveLength(170)
})
