// Libraries written for classic-level, given a BloomLevel and nothing else new.

import { EntryStream, KeyStream, ValueStream } from 'level-read-stream'
import { Quadstore } from 'quadstore'
import { DataFactory } from 'rdf-data-factory'
import { expect, test } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { BloomLevel, key, open, puts, scratch } from '../support/stores.js'

test('quadstore matches quads by pattern after reopening', async () => {
  const location = scratch()
  const rdf = new DataFactory()
  const node = (name) => rdf.namedNode(`http://example.com/${name}`)
  const openStore = async () => {
    const backend = new BloomLevel(location, { writeBufferSize: 64 << 10 })
    const store = new Quadstore({ backend, dataFactory: rdf })
    await store.open()
    return { store, backend }
  }
  const integer = (n) => rdf.literal(String(n), rdf.namedNode('http://www.w3.org/2001/XMLSchema#integer'))
  const quads = range(1000, (i) =>
    rdf.quad(node(`book${i}`), node(i % 2 ? 'pages' : 'year'), integer(i), node(`shelf${i % 10}`)),
  )

  const first = await openStore()
  for (let i = 0; i < 1000; i += 50) await first.store.multiPut(quads.slice(i, i + 50))
  await first.store.del(quads[13])
  await first.store.close()

  const { store, backend } = await openStore()
  const subjects = async (pattern) =>
    (await store.get(pattern)).items.map((quad) => Number(/\d+$/.exec(quad.subject.value))).sort((a, b) => a - b)
  expect(backend.stats().tables.length).toBeGreaterThan(0)
  expect(await subjects({})).toHaveLength(999)
  expect(await subjects({ predicate: node('pages'), graph: node('shelf3') })).toEqual(
    range(100, (i) => i * 10 + 3).filter((i) => i !== 13),
  )
  expect(await subjects({ object: { termType: 'Range', gte: integer(995) } })).toEqual([995, 996, 997, 998, 999])
  expect((await store.get({ subject: node('book8') })).items[0].equals(quads[8])).toBe(true)
  await store.close()
})

test('quadstore, given only a prefix separator, finds the same quads with a fraction of the reads', async () => {
  const rdf = new DataFactory()
  const node = (name) => rdf.namedNode(`http://example.com/${name}`)
  async function search(filter) {
    const backend = await open({ filter, autoCompact: false, cacheSize: 0, fs: new MemoryFileSystem() }, '/store')
    const store = new Quadstore({ backend, dataFactory: rdf })
    await store.open()
    for (let table = 0; table < 20; table++) {
      await store.multiPut(
        range(20, (i) => rdf.quad(node(`book${1000 + i * 40 + table * 2}`), node('shelf'), node(i % 3))),
      )
      await backend.flush()
    }
    const found = []
    for (let n = 1100; n < 1200; n++) found.push((await store.get({ subject: node(`book${n}`) })).items)
    return { found, reads: backend.stats().scans.blockReads }
  }
  const [plain, filtered] = [await search({}), await search({ prefixSeparator: '\0\0' })]
  expect(filtered.found).toEqual(plain.found)
  expect(filtered.found.flat()).toHaveLength(50)
  expect(plain.reads).toBeGreaterThanOrEqual(100 * 20)
  expect(filtered.reads).toBeLessThanOrEqual(50 * 1.5 + 50 * 0.3)
})

test('level-read-stream streams entries, keys and values, and closes its iterator when destroyed', async () => {
  const db = await open({ writeBufferSize: 16 << 10 })
  for (let i = 0; i < 3000; i += 500) await db.batch(puts(range(500, (j) => key(i + j))))
  expect(await new EntryStream(db).toArray()).toEqual(
    range(3000, (i) => ({ key: key(i), value: `value of ${key(i)}` })),
  )
  expect(await new KeyStream(db, { reverse: true, limit: 2 }).toArray()).toEqual([key(2999), key(2998)])
  expect(await new ValueStream(db, { lt: key(1) }).toArray()).toEqual([`value of ${key(0)}`])
  const stream = new KeyStream(db)
  for await (const _ of stream) break
  expect(stream.destroyed).toBe(true)
})
