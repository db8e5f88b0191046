// The stores under test. `load` imports one and returns `open(path, options)`, which gives the few calls that the
// workloads make. A Level store also gives itself, as `level`. Options are the defaults unless named here.

import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import threads from 'node:worker_threads'
import { PEERS } from './peers.js'

async function openLevel(Level, path, options) {
  const db = new Level(path, options).on('warning', () => {})
  await db.open()
  return {
    level: db,
    increment: (key) => db.transaction(async (tx) => void tx.put(key, String(Number((await tx.get(key)) ?? 0) + 1))),
    get: (key) => db.get(key),
    getSync: (key) => db.getSync(key),
    getMany: (keys) => db.getMany(keys),
    put: (key, value) => db.put(key, value),
    putDurably: (key, value) => db.put(key, value, { sync: true }),
    batch: (operations) => db.batch(operations),
    range: (gte, limit) => db.iterator({ gte, limit }).all(),
    async scan(visit, limit) {
      for await (const [key, value] of db.iterator({ limit })) visit(key, value)
    },
    close: () => db.close(),
  }
}

function combined(...layers) {
  const filters = layers.map((layer) => layer?.filter).filter((filter) => filter !== undefined)
  const filter = filters.at(-1) !== false && Object.assign({}, ...filters)
  return Object.assign({}, ...layers, { filter })
}

/** `variant` gives a store's own options for a run's settings. A job's go over those, and those over --options. */
const bloomLevel = (variant = () => ({})) => ({
  kind: 'ours',
  entry: () => ['bloom-level', 'BloomLevel'],
  variant,
  options: (settings, ofJob) =>
    combined(settings.store === 'baseline' ? {} : settings.options, variant(settings), ofJob),
  async load(settings) {
    const { BloomLevel } = await import(this.entry(settings)[0])
    return (path, options) => openLevel(BloomLevel, path, this.options(settings, options))
  },
})

/**
 * A fifth of the keys in a group's smallest tables. In a small run those are the 20 overlapping tables, which share
 * half of the entries.
 */
const overfilledCapacity = ({ size, tableKeys }) => Math.ceil(Math.min(size / 40, tableKeys) / 5)

export const STORES = {
  'bloom-level': bloomLevel(),
  '8-mib-cache': bloomLevel(() => ({ cacheSize: 8 * 2 ** 20 })),
  'no-filter': bloomLevel(() => ({ filter: false })),
  overfilled: bloomLevel((settings) => ({ filter: { capacity: overfilledCapacity(settings) } })),
  'prefix-filter': {
    ...bloomLevel(() => ({ filter: { prefixSeparator: ':' } })),
    async whyNot() {
      const { BloomLevel } = await import('bloom-level')
      if (!BloomLevel.prototype.explainScan) return 'this build has no prefix filters'
    },
  },

  shared: bloomLevel(() => ({ multiprocess: true })),

  'no-worker': {
    ...bloomLevel(),
    load(settings) {
      threads.Worker = class {
        constructor() {
          throw new Error('This run has no worker threads')
        }
      }
      return bloomLevel().load(settings)
    },
  },

  baseline: {
    ...bloomLevel(),
    entry: ({ baseline }) => [
      pathToFileURL(createRequire(join(baseline, 'package.json')).resolve('bloom-level')).href,
      'BloomLevel',
    ],
  },

  'classic-level': {
    kind: 'level',
    entry: () => ['classic-level', 'ClassicLevel'],
    async load() {
      const { ClassicLevel } = await import('classic-level')
      return async (path, options) => {
        if (options?.valueEncoding !== 'msgpack') return openLevel(ClassicLevel, path, options)
        const { Packr } = await import('msgpackr')
        const { tsImport } = await import('tsx/esm/api')
        const { MSGPACK_OPTIONS } = await tsImport('../src/level/msgpack.ts', import.meta.url)
        const packr = new Packr({ ...MSGPACK_OPTIONS.msgpack })
        const msgpack = {
          name: 'msgpack',
          format: 'buffer',
          encode: (v) => packr.pack(v),
          decode: (b) => packr.unpack(b),
        }
        return openLevel(ClassicLevel, path, { valueEncoding: msgpack })
      }
    },
  },

  'rave-level': {
    kind: 'rave',
    note: 'rave-level shares a classic-level between processes. Every call of a follower is a round trip to the leader.',
    async load() {
      const { RaveLevel } = await import('rave-level')
      return (path) => openLevel(RaveLevel, path)
    },
  },

  ...PEERS,
}
