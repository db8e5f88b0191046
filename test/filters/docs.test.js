import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import * as library from '../../src/filters/index.ts'

const page = readFileSync(new URL('../../docs/filters.md', import.meta.url), 'utf8')
const examples = [...page.matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code)

test.for(examples)('example %# in docs/filters.md runs, and gives the values that it shows', (code) => {
  const script = code
    .replace(/^import (\{.*\}) from 'bloom-level\/filters'$/m, 'const $1 = library;')
    .replace(/^(.+?) +\/\/ => (.+)$/gm, 'expect($1).toEqual($2);')
  expect.hasAssertions()
  new Function('library', 'expect', script)(library, expect)
})
