import { execFile } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const ROOT = new URL('../../', import.meta.url)
export const read = (path) => readFileSync(new URL(path, ROOT), 'utf8')

/** The contents of a page's fenced blocks in one language. */
export const blocksOf = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code)

/** Turns each `expression // => value` into an assertion. */
export const asserting = (code) =>
  `import assert from 'node:assert/strict'\n${code.replace(/^( *)(.+?) +\/\/ => (.+)$/gm, '$1assert.deepEqual($2, $3)')}`

export const node = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd })

export const RECIPES = readdirSync(new URL('examples', ROOT)).map((file) => file.replace(/\.js$/, ''))

/** Resolves to what the recipe prints. */
export async function runRecipe(name, store) {
  return (await node([fileURLToPath(new URL(`examples/${name}.js`, ROOT)), store])).stdout
}
