import { readFileSync } from 'node:fs'

export const ROOT = new URL('../../', import.meta.url)
export const read = (path) => readFileSync(new URL(path, ROOT), 'utf8')

/** The contents of a page's fenced blocks in one language. */
export const blocksOf = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code)

/** Turns each `expression // => value` into an assertion. */
export const asserting = (code) =>
  `import assert from 'node:assert/strict'\n${code.replace(/^( *)(.+?) +\/\/ => (.+)$/gm, '$1assert.deepEqual($2, $3)')}`
