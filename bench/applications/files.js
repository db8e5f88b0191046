// Files of 4 to 60 KB that don't compress, as images don't, under their paths.

import { shuffled } from '../data.js'
import { checkBytes, inKeyOrder, listsKeys, randomValues } from './common.js'

const IN_FLIGHT = 32

function prepare(count) {
  const number = shuffled(count)
  const paths = Array.from({ length: count }, (_, i) =>
    ['uploads', number(i) % 100, `image-${number(i)}.jpg`].join('/'),
  )
  return { paths, contents: randomValues(count, 4000, 60_000), order: inKeyOrder(paths) }
}

const read = async ({ level, paths, contents }, index) => checkBytes(await level.get(paths[index]), contents[index])
const readAny = (run) => read(run, run.random(run.size))

export const files = {
  title: 'files',
  share: 12 / 1000,
  options: { valueEncoding: 'buffer' },
  prepare,
  load: {
    name: 'put',
    title: 'put',
    async fill({ level, paths, contents, size }) {
      for (let index = 0; index < size; index++) await level.put(paths[index], contents[index])
    },
  },
  workloads: {
    get: { title: 'get', call: readAny },
    'get-32': { title: `${IN_FLIGHT} gets in flight`, inFlight: IN_FLIGHT, call: readAny },
    keys: listsKeys((run) => [run.level, run.paths]),
  },
  async verify(run) {
    for (let index = 0; index < run.size; index++) await read(run, index)
  },
}
