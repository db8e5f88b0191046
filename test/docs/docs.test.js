import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { scratch } from '../support/stores.js'
import { asserting, blocksOf, node, RECIPES, ROOT, read, runRecipe } from './pages.js'

const PAGES = [
  'README.md',
  'CHANGELOG.md',
  ...readdirSync(new URL('docs', ROOT))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

test.each(['README.md', 'docs/api.md', 'docs/classic-level.md', 'docs/filters.md', 'docs/sharing.md'])(
  'the code in %s runs, and gives the values shown',
  async (page) => {
    const examples = blocksOf(page, 'js')
    expect(examples.length).toBeGreaterThan(0)
    const directory = scratch()
    mkdirSync(join(directory, 'node_modules'))
    symlinkSync(fileURLToPath(ROOT), join(directory, 'node_modules', 'bloom-level'))
    // One process runs them all, each in a directory of its own.
    const steps = examples.map((code, i) => {
      const own = join(directory, `example-${i + 1}`)
      mkdirSync(own)
      writeFileSync(join(own, 'example.mjs'), asserting(code))
      return `process.chdir(${JSON.stringify(own)}); await import('./example-${i + 1}/example.mjs')`
    })
    writeFileSync(join(directory, 'all.mjs'), steps.join('\n'))
    expect((await node(['all.mjs'], directory)).stderr).toBe('')
  },
)

test.each(RECIPES)('the %s recipe is shown whole, with what it prints', async (name) => {
  expect(blocksOf('docs/recipes.md', 'js')).toContain(read(`examples/${name}.js`))
  expect(blocksOf('docs/recipes.md', 'text')).toContain(await runRecipe(name, scratch()))
})

test.each(PAGES)('every link in %s leads somewhere', (page) => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w\s-]/g, '')
      .replaceAll(' ', '-')
  const links = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)]
  const broken = links.filter(([, path, anchor]) => {
    const target = new URL(path, new URL(page, ROOT))
    if (!existsSync(target)) return true
    return (
      anchor !== undefined && ![...read(target).matchAll(/^#+ (.+)$/gm)].some(([, heading]) => slug(heading) === anchor)
    )
  })
  expect(broken.map(([link]) => link)).toEqual([])
})
