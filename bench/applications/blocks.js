// A content-addressed store: values of 60 to 960 random bytes under their SHA-256, both with the `view` encoding.

import { createHash } from 'node:crypto'
import { check } from '../workloads.js'
import { checkBytes, inKeyOrder, randomValues, writeInBatches } from './common.js'

const MANY = 100

function prepare(count) {
  const values = randomValues(count, 60, 960)
  // Two values may happen to be the same, so the index is hashed too.
  const keys = values.map((value, index) => createHash('sha256').update(value).update(String(index)).digest())
  return { keys, values, order: inKeyOrder(keys, Buffer.compare) }
}

async function scan({ level, keys, values, order, size }) {
  let seen = 0
  for await (const [key, value] of level.iterator()) {
    checkBytes(key, keys[order[seen]])
    checkBytes(value, values[order[seen++]])
  }
  check(seen, size)
}

export const blocks = {
  title: 'binary blocks',
  share: 1 / 5,
  options: { keyEncoding: 'view', valueEncoding: 'view' },
  prepare,
  load: {
    name: 'load',
    title: 'load in batches of 1,000',
    fill: (run) => writeInBatches(run, (index) => [{ type: 'put', key: run.keys[index], value: run.values[index] }]),
  },
  workloads: {
    scan: { title: 'scan', operations: (size) => size, call: scan },
    get: {
      title: 'get',
      async call({ level, keys, values, random, size }) {
        const index = random(size)
        checkBytes(await level.get(keys[index]), values[index])
      },
    },
    'get-sync': {
      title: 'getSync',
      synchronous: true,
      call({ level, keys, values, random, size }) {
        const index = random(size)
        checkBytes(level.getSync(keys[index]), values[index])
      },
    },
    'get-many': {
      title: `getMany of ${MANY}`,
      operations: () => MANY,
      async call({ level, keys, values, random, size }) {
        const indexes = Array.from({ length: MANY }, () => random(size))
        const found = await level.getMany(indexes.map((index) => keys[index]))
        for (let i = 0; i < MANY; i++) checkBytes(found[i], values[indexes[i]])
      },
    },
  },
  verify: scan,
}
