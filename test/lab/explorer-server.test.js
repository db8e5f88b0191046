import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, onTestFinished, test } from 'vitest'
import { BloomLevel } from '../../src/index.ts'
import { fromText, toShortText, toText } from '../../src/lab/explorer/key-text.ts'
import { explore, numbered, storeOf } from './explorer-client.js'

const JSON_TYPE = { 'content-type': 'application/json' }
const smallStore = async () => explore(await storeOf([numbered(100)]))
const contents = (directory) => readdirSync(directory).map((name) => [name, readFileSync(join(directory, name), 'hex')])

describe('the server', () => {
  test('serves its three files on loopback under a strict policy, and nothing else', async () => {
    const { url, send } = await smallStore()
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/)
    for (const path of ['/', '/?from=slides', '/page.js', '/page.css']) {
      const { status, headers } = await send(path)
      expect(status).toBe(200)
      expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';/)
      expect(headers['access-control-allow-origin']).toBeUndefined()
    }
    for (const path of ['/package.json', '/../package.json', '/%2e%2e/package.json', '//', '/page.js/', '/actions/']) {
      expect((await send(path)).status).toBe(404)
    }
    expect((await send('/page.js')).text).toMatch(/\/\*! @observablehq\/plot\s+Copyright/)
  })

  test('answers only to its own name and its own page', async () => {
    const { port, send } = await smallStore()
    const status = async (headers) =>
      (await send('/actions/tree', { method: 'POST', headers: { ...JSON_TYPE, ...headers }, body: '{}' })).status
    expect(await status({ origin: `http://127.0.0.1:${port}` })).toBe(200)
    expect(await status({ host: `localhost:${port}`, origin: `http://localhost:${port}` })).toBe(200)
    for (const host of [`other.invalid:${port}`, `localhost.other.invalid:${port}`, '127.0.0.1:1']) {
      expect(await status({ host })).toBe(403)
      expect((await send('/', { headers: { host } })).status).toBe(403)
    }
    for (const origin of ['http://other.invalid', 'null', 'http://127.0.0.1:1', `https://127.0.0.1:${port}`]) {
      expect(await status({ origin })).toBe(403)
    }
  })

  test('refuses a request of the wrong method, type, size or shape, and carries on', async () => {
    const { send, act } = await smallStore()
    const status = async (body, headers = JSON_TYPE) =>
      (await send('/actions/lookUp', { method: 'POST', headers, body })).status
    const large = JSON.stringify({ key: 'k'.repeat(1 << 20) })
    expect((await send('/actions/tree')).status).toBe(405)
    expect((await send('/', { method: 'POST' })).status).toBe(405)
    expect(await status('{"key":"k"}', { 'content-type': 'text/plain' })).toBe(415)
    expect(await status(large)).toBe(413)
    expect(await status(large, { ...JSON_TYPE, 'transfer-encoding': 'chunked' })).toBe(413)
    for (const body of ['', '{', 'null', '[]', '{}', '{"key":7}']) expect(await status(body)).toBe(400)
    await expect(act('constructor')).rejects.toThrow(/^404/)
    await expect(act('bits', { table: 999, start: 0 })).rejects.toThrow(/^409: Table 999 is gone/)
    expect((await act('lookUp', { key: 'key-7' })).value.text).toBe('value 7')
  })
})

describe("on a user's store", () => {
  test('every write is refused, and no file changes', async () => {
    const directory = await storeOf([numbered(500)])
    const before = contents(directory)
    const { act, close } = await explore(directory)
    for (const name of ['put', 'del', 'load', 'overwrite', 'flush', 'compact', 'reset']) {
      await expect(act(name, { key: 'key-1', value: 'new', count: 1 })).rejects.toThrow(/^403: .*read-only/)
    }
    await expect(act('configure', { capacity: 10 })).rejects.toThrow(/^403/)
    expect((await act('configure', { filters: false })).tables[0].filter).toBeNull()
    expect((await act('configure', { filters: true })).tables[0].filter.type).toBe('bloom')
    await act('measure')
    await close()
    expect(contents(directory)).toEqual(before)
  })

  test('a live writer is followed through flushes, compactions, a clear and a restart, at each refresh', async () => {
    const directory = await storeOf([numbered(3000)])
    const writer = new BloomLevel(directory, { autoCompact: false })
    onTestFinished(() => writer.close())
    await writer.open()
    const { act } = await explore(directory)
    const shown = async () => (await act('lookUp', { key: 'key-7' })).value?.text
    const changes = [
      () => writer.put('key-7', 'in the log'),
      () => writer.put('key-7', 'flushed').then(() => writer.flush()),
      () => writer.put('key-7', 'compacted').then(() => writer.compactRange()),
      () => writer.clear({ lt: 'key-9' }),
      async () => {
        await writer.close()
        await writer.open()
        await writer.put('key-7', 'restarted')
      },
    ]
    for (const change of changes) {
      const before = await shown()
      await change()
      expect(await shown()).toBe(before)
      const { tables } = await act('refresh')
      expect(tables.map(({ id }) => id)).toEqual(writer.stats().tables.map(({ id }) => id))
      expect(await shown()).toBe(await writer.get('key-7'))
      expect(await shown()).not.toBe(before)
    }
  })

  test('a refresh that fails says why, and keeps the old view', async () => {
    const directory = await storeOf([numbered(10)])
    const { act } = await explore(directory)
    rmSync(directory, { recursive: true })
    await expect(act('refresh')).rejects.toThrow('A store does not exist at')
    expect((await act('lookUp', { key: 'key-3' })).value.text).toBe('value 3')
  })

  test('a damaged block spoils only the lookups that need it', async () => {
    const directory = await storeOf([numbered(3000)])
    const table = join(
      directory,
      readdirSync(directory).find((name) => name.endsWith('.sst')),
    )
    writeFileSync(table, readFileSync(table).fill(0xff, 100, 110))
    const { act } = await explore(directory)
    expect((await act('tree')).tables).toHaveLength(1)
    await expect(act('lookUp', { key: 'key-0' })).rejects.toThrow(/^500: .*\.sst/)
    expect((await act('lookUp', { key: 'key-999' })).value.text).toBe('value 999')
  })

  test('an empty store has nothing to measure or pick', async () => {
    const { act } = await explore(await storeOf([]))
    expect(await act('measure')).toMatchObject({ absent: { lookups: 0, predicted: 0 }, tree: { tables: [], axis: [] } })
    await expect(act('lookUpAny', { kind: 'stored' })).rejects.toThrow(/no keys yet/)
  })

  test('binary keys are escaped, and huge keys, values and filters are sent in part', async () => {
    const odd = [
      [Buffer.of(0, 0xff), Buffer.alloc(3 << 20, 1)],
      ['z'.repeat(100_000), 'long'],
    ]
    const { act } = await explore(await storeOf([[...numbered(20_000), ...odd]]))
    const trace = await act('lookUp', { key: '\\x00\\xff' })
    expect(trace.value.bytes).toBe(3 << 20)
    expect(JSON.stringify(trace).length).toBeLessThan(3000)
    const [{ id, smallest, filter }] = trace.tree.tables
    expect(smallest).toBe('\\x00\\xff')
    expect((await act('bits', { table: id, start: 0 })).bits.length).toBeLessThan(filter.bits / 10)
    expect((await act('bits', { table: id, start: filter.bits - 5 })).bits).toHaveLength(5)
  })

  test('the search for a false positive gives up where there is next to none', async () => {
    const { act } = await explore(await storeOf([numbered(2000)], { filter: { bitsPerKey: 64 } }))
    await expect(act('lookUpAny', { kind: 'false-positive' })).rejects.toThrow(
      /None of [\d,]+ absent keys was a false positive/,
    )
  })
})

describe('keys as text', () => {
  test.each([
    ['naïve 鍵 🔑', 'naïve 鍵 🔑'],
    ['a\\x41\n', 'a\\\\x41\\x0a'],
    ['\ufeffleft\u202eright', '\\xef\\xbb\\xbfleft\\xe2\\x80\\xaeright'],
    [[0x61, 0xc3, 0xa9, 0xff], 'a\\xc3\\xa9\\xff'],
  ])('%j is shown as %s', (bytes, text) => {
    expect(toText(Buffer.from(bytes))).toBe(text)
  })

  test('what is shown means the same bytes when it is typed back', () => {
    const escapes = fc.string({ unit: fc.constantFrom('\\', 'x', '4', 'f') })
    const keys = fc.oneof(fc.uint8Array(), fc.string({ unit: 'binary' }), escapes).map((key) => Buffer.from(key))
    fc.assert(
      fc.property(keys, (key) => fromText(toText(key)).equals(key)),
      { seed: 1, numRuns: 2000 },
    )
  })

  test('a long text is cut between characters', () => {
    expect(toShortText(Buffer.from('鍵'.repeat(1000)))).toMatch(/^鍵{26}…鍵{27}$/)
  })
})
