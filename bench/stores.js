// The stores under test, each with its default options, behind the few calls that the workloads make.

import threads from 'node:worker_threads'

async function level(Level, path, documents) {
  const db = new Level(path, documents ? { valueEncoding: documents } : undefined)
  await db.open()
  return {
    get: (key) => db.get(key),
    getSync: (key) => db.getSync(key),
    getMany: (keys) => db.getMany(keys),
    put: (key, value) => db.put(key, value),
    putDurably: (key, value) => db.put(key, value, { sync: true }),
    batch: (operations) => db.batch(operations),
    range: (gte, limit) => db.iterator({ gte, limit }).all(),
    async scan(visit) {
      for await (const [key, value] of db.iterator()) visit(key, value)
    },
    close: () => db.close(),
  }
}

async function bloomLevel(path, documents) {
  const { BloomLevel } = await import('../dist/index.js')
  return level(BloomLevel, path, documents && 'msgpack')
}

export const STORES = {
  'bloom-level': bloomLevel,

  'no-worker'(path, documents) {
    threads.Worker = class {
      constructor() {
        throw new Error('This run has no worker threads')
      }
    }
    return bloomLevel(path, documents)
  },

  async 'classic-level'(path, documents) {
    const { ClassicLevel } = await import('classic-level')
    if (!documents) return level(ClassicLevel, path)
    const { Packr } = await import('msgpackr')
    const packr = new Packr({ moreTypes: true, copyBuffers: true })
    const msgpack = { name: 'msgpack', format: 'buffer', encode: (v) => packr.pack(v), decode: (b) => packr.unpack(b) }
    return level(ClassicLevel, path, msgpack)
  },

  async lmdb(path) {
    const db = (await import('lmdb')).open({ path })
    return {
      get: (key) => db.get(key),
      getSync: (key) => db.get(key),
      getMany: (keys) => db.getMany(keys),
      put: (key, value) => db.put(key, value),
      putDurably: (key, value) => db.put(key, value).then(() => db.flushed),
      batch: (operations) =>
        db.batch(() => {
          for (const { key, value } of operations) db.put(key, value)
        }),
      range: (start, limit) => Array.from(db.getRange({ start, limit }), ({ key, value }) => [key, value]),
      scan(visit) {
        for (const { key, value } of db.getRange()) visit(key, value)
      },
      close: () => db.close(),
    }
  },
}
