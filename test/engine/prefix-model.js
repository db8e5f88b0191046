// Scans of a store with prefix filters, against a plain sorted map. The filters are so large that they are all but never
// wrong, so a table that is skipped by mistake shows at once.

import assert from 'node:assert/strict'
import { diskThatIs } from '../support/disks.js'
import { range, seeded } from '../support/random.js'
import { select } from '../support/sorted-map.js'
import { open } from '../support/stores.js'

/** The separators, the bytes next to them, and the two that have no neighbour on one side. */
const BYTES = ['00', '01', '21', '22', '39', '3a', '3a', '3b', 'fe', 'ff']
const SEPARATORS = ['3a', '3a', '21', '00', 'ff', '3a3a', '3aff', 'ff00']
const hex = (text) => Buffer.from(text).toString('hex')

/** The first key after all that begin with `prefix`, if there is one. */
function after(prefix) {
  const bytes = Buffer.from(prefix.replace(/(ff)*$/, ''), 'hex')
  if (bytes.length === 0) return undefined
  bytes[bytes.length - 1]++
  return bytes.toString('hex')
}

/** Resolves to the number of tables that the filters let the scans skip. */
export async function scanAgainstMap(seed, openings, scansPerOpening) {
  const random = seeded(seed)
  const fs = diskThatIs('flipping', seed)
  const anyKey = (longest = 4) => range(random(longest + 1), () => random.pick(BYTES)).join('')
  const anyRule = () =>
    random(3) ? { prefixSeparator: Buffer.from(random.pick(SEPARATORS), 'hex') } : { prefixLength: 1 + random(3) }
  const model = new Map()
  const sublevels = [[], [], ['a'], ['a', 'b'], ['b']].map((path) => ({
    path,
    prefix: hex(path.map((name) => `!${name}!`).join('')),
  }))

  /** Mostly about a prefix of some key: all of it, a part of it, or a little more. */
  const anyRange = (keys) => {
    const prefix = keys.length > 0 && random(4) ? random.pick(keys).slice(0, 2 * random(5)) : anyKey(3)
    const end = after(prefix)
    const lower = random.pick([prefix, prefix, prefix + anyKey(2), prefix.slice(0, -2), undefined])
    const upper = random.pick([end, end, end && end + anyKey(1), `${prefix}ff`, prefix + anyKey(2), undefined])
    const bounds = [
      [random.pick(['gt', 'gte']), lower],
      [random.pick(['lt', 'lte']), upper],
    ]
    return {
      prefix,
      options: { ...Object.fromEntries(bounds.filter(([, bound]) => bound !== undefined)), reverse: random(2) === 0 },
    }
  }

  let skipped = 0
  for (let opening = 0; opening < openings; opening++) {
    const type = random.pick(['bloom', 'blocked', 'scalable', 'fuse'])
    const filter = random(8) ? { type, bitsPerKey: 30, allocation: 'uniform', ...anyRule() } : random.pick([false, {}])
    const db = await open(
      { fs, filter, autoCompact: false, blockSize: 40, maxFileSize: 100, keyEncoding: 'hex' },
      '/store',
    )
    if (opening % 4 === 3) await (random(2) ? db.compactRange() : db.rebuildFilters())
    for (let table = 0; table < 4; table++) {
      const known = [...model.keys()]
      const operations = range(1 + random(20), () => {
        if (known.length > 0 && random(6) === 0) return { type: 'del', key: random.pick(known) }
        return { type: 'put', key: random.pick(sublevels).prefix + anyKey(), value: `${opening} ${table}` }
      })
      for (const { type, key, value } of operations) type === 'put' ? model.set(key, value) : model.delete(key)
      await db.batch(operations)
      await db.flush()
    }

    const views = sublevels.map(({ path, prefix }) => {
      const within = [...model].filter(([key]) => key.startsWith(prefix))
      const map = new Map(within.map(([key, value]) => [key.slice(prefix.length), value]))
      return {
        level: path.reduce((parent, name) => parent.sublevel(name, { keyEncoding: 'hex' }), db),
        map,
        keys: [...map.keys()],
      }
    })
    for (let scan = 0; scan < scansPerOpening; scan++) {
      const { level, map, keys } = random.pick(views)
      const { prefix, options } = anyRange(keys)
      const { entries, from } = select(map, options)
      const iterator = level.iterator(options)
      if (random(3) === 0) {
        assert.deepEqual(await iterator.next(), entries[0])
        const target = random(2) ? prefix + anyKey(2) : anyRange(keys).prefix
        iterator.seek(target)
        assert.deepEqual(await iterator.all(), from(target))
      } else assert.deepEqual(await iterator.all(), entries)
    }
    skipped += db.stats().scans.filterRejections
    await db.close()
  }
  return skipped
}
